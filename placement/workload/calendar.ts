/** The time that a table's dates cover. */
import { DAY_MS } from '../../base/units.js';
import { type BusiestDay, DAYS_PER_MONTH, type Period, rates } from './periods.js';
import { Tally, type Traffic } from './tally.js';

/** With the day first or the month first. */
const SLASHED = /^(\d\d?)[/-](\d\d?)[/-](\d{4})(?: |$)/;

/** A table's traffic by the text in its date column. */
export class Calendar {
  private readonly slots = new Map<string, number>();
  private readonly tally = new Tally();
  private readonly dateByObject = new Map<number, string>();
  /** Whether some object has rows on two dates. If none has, the column may be when each was last changed. */
  isSeries = false;

  add(text: string, requests: number, bytes: number): void {
    const date = isoDate(text);
    if (!this.slots.has(date)) this.slots.set(date, this.slots.size);
    this.tally.add(this.slots.get(date) ?? 0, 0, requests, bytes);
  }

  seeObject(slot: number, text: string): void {
    if (this.isSeries) return;
    const date = text.includes(':') ? text : isoDate(text);
    this.isSeries = (this.dateByObject.get(slot) ?? date) !== date;
    this.dateByObject.set(slot, date);
  }

  total(): Traffic {
    return this.tally.total();
  }

  /** A date that cannot be read, where that matters: one date alone is only a label. */
  unreadableDate(): string | undefined {
    const dates = this.dates();
    return dates.length > 1 ? dates.sort().find((date) => Number.isNaN(startMs(date))) : undefined;
  }

  /** Undefined where there is nothing to scale: one date, which labels a month unless its rows have times of day. */
  period(): Period | undefined {
    const dates = this.dates().sort();
    if (dates.length < (this.isSeries ? 1 : 2) || dates.some((date) => Number.isNaN(startMs(date)))) return undefined;
    const [from, to] = [dates[0], dates[dates.length - 1]];
    const stepDays = stepDaysOf(dates);
    const days = (Math.round((startMs(to) - startMs(from)) / DAY_MS / stepDays) + 1) * stepDays;
    return { from, to, days, ...rates(this.steps(), stepDays) };
  }

  /** The days of the period that no row stands for. */
  silentDays(): number {
    const dates = this.dates().sort();
    return Math.max(0, Math.round((this.period()?.days ?? 0) - dates.length * stepDaysOf(dates)));
  }

  /** Undefined unless the dates stand for days. */
  busiestDay(): BusiestDay | undefined {
    const [dates, total] = [this.dates(), this.total()];
    if (!this.period() || stepDaysOf(dates.toSorted()) !== 1) return undefined;
    const measure = total.bytes > 0 ? 'bytes' : 'requests';
    const days = this.steps().map((step, slot) => ({ date: dates[slot], share: step[measure] / total[measure] }));
    return days.sort((a, b) => b.share - a.share)[0];
  }

  /** By slot. */
  private steps(): Traffic[] {
    const steps: Traffic[] = [];
    this.tally.forEach((_slot, _place, requests, bytes) => {
      steps.push({ requests, bytes });
    });
    return steps;
  }

  /** By slot. A date such as 3/15/2026 shows which part is the day, for all that are written so. */
  private dates(): string[] {
    const texts = [...this.slots.keys()];
    const parts = texts.map((text) => SLASHED.exec(text));
    const [isDayFirst, isDaySecond] = [1, 2].map((part) => parts.some((date) => Number(date?.[part]) > 12));
    if (isDayFirst === isDaySecond) return texts;
    return parts.map((date, slot) => {
      if (!date) return texts[slot];
      const [day, month] = isDayFirst ? [date[1], date[2]] : [date[2], date[1]];
      return isoDate(`${date[3]}-${month}-${day}`);
    });
  }
}

/** Whether sorted dates stand for months, weeks or days. */
function stepDaysOf(dates: readonly string[]): number {
  const gaps = dates.slice(1).map((date, at) => (startMs(date) - startMs(dates[at])) / DAY_MS);
  if (gaps.length === 0) return 1;
  return gaps.every((gap) => gap >= 28) ? DAYS_PER_MONTH : gaps.every((gap) => gap % 7 === 0) ? 7 : 1;
}

/** `2026-03-01` from that, `2026/3/1`, `1.3.2026` or `2026-03`. 01/03/2026 could be either, and only loses its time. */
function isoDate(text: string): string {
  const {
    year,
    month,
    day = '1',
  } = /^(?<year>\d{4})[-/.](?<month>\d\d?)(?:[-/.](?<day>\d\d?))?(?:[T ]|$)/.exec(text)?.groups ??
  /^(?<day>\d\d?)\.(?<month>\d\d?)\.(?<year>\d{4})(?: |$)/.exec(text)?.groups ??
  {};
  return year ? `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}` : (SLASHED.exec(text)?.[0].trim() ?? text);
}

function startMs(date: string): number {
  return /^\d{4}-\d\d-\d\d$/.test(date) ? Date.parse(date) : Number.NaN;
}
