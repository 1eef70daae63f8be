/** Times in logs, as milliseconds since 1970; NaN for anything else. A time with no zone is UTC. */
import { monthNumber } from './months.js';
import { toNumber } from './numbers.js';

const CLOCK = String.raw`(?<clock>\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(?:Z|UTC|GMT)?(?:(?<hours>[+-]\d\d):?(?<minutes>\d\d)?(?: [A-Z]+)?)?`;
/** `02/Mar/2026:10:00:00 +0100` and `Mon, 02 Mar 2026 10:00:00 GMT`; ISO 8601 and its kin; `02.03.2026 10:00`. */
const FORMS = [
  String.raw`(?:\w{3}, )?(?<day>\d\d?)[/ -](?<month>[^/ \d]{2,12}|\d\d?\p{L})[/ -](?<year>\d{4})[: ]`,
  String.raw`(?<year>\d{4})[-/](?<month>\d\d)[-/](?<day>\d\d)[T ]`,
  String.raw`(?<day>\d\d)\.(?<month>\d\d)\.(?<year>\d{4}) `,
].map((date) => new RegExp(String.raw`^\[?${date}${CLOCK}\]?$`, 'u'));
const SECONDS = /^[0-6]\d(\.\d+)?$/;
const AROUND_SECONDS = /^(.{10,22}?[:T ]\d\d:\d\d:)([0-6]\d(?:[.,]\d+)?)(.*)$/;

/** An unset clock reads 1970, and one such line would stretch the period to decades. */
const EARLIEST_MS = Date.UTC(1990, 0);
const LATEST_MS = Date.UTC(2200, 0);

/** The last time that was parsed in full, around its seconds. Most lines are in the minute of the line before. */
let minute = { before: '\0', after: '', startMs: 0 };

export function parseTime(value: unknown): number {
  if (typeof value === 'number') return plausible(fromEpoch(value));
  if (typeof value !== 'string') return Number.NaN;
  const { before, after, startMs } = minute;
  if (value.startsWith(before) && value.endsWith(after)) {
    const seconds = value.slice(before.length, value.length - after.length);
    const whole = seconds.length === 2 ? toNumber(seconds) : -1;
    if (whole >= 0 && whole <= 60) return startMs + whole * 1000;
    if (SECONDS.test(seconds)) return startMs + Math.round(Number(seconds) * 1000);
  }
  const parts = AROUND_SECONDS.exec(value);
  if (!parts) return plausible(fromText(value));
  minute = { before: parts[1], after: parts[3], startMs: plausible(fromText(`${parts[1]}00${parts[3]}`)) };
  return minute.startMs + Math.round(Number(parts[2].replace(',', '.')) * 1000);
}

function fromText(text: string): number {
  if (!text.includes(':')) return fromEpoch(Number(text));
  for (const form of FORMS) {
    const { year, month, day, clock, hours = '+00', minutes = '00' } = form.exec(text)?.groups ?? {};
    if (year === undefined) continue;
    const date = [year, monthNumber(month), day].map((part) => String(part).padStart(2, '0')).join('-');
    return Date.parse(`${date}T${clock}${hours}:${minutes}`);
  }
  return Number.NaN;
}

/** Seconds, milliseconds, microseconds or nanoseconds, told apart by their size. */
function fromEpoch(value: number): number {
  if (value < 1e11) return value * 1000;
  return value / (value < 1e14 ? 1 : value < 1e17 ? 1e3 : 1e6);
}

function plausible(timeMs: number): number {
  return timeMs >= EARLIEST_MS && timeMs < LATEST_MS ? timeMs : Number.NaN;
}
