/** The time that demand files cover, and how uneven their traffic is. */
import { sumOf } from '../../base/numbers.js';
import { DAY_MS, HOURS_PER_MONTH } from '../../base/units.js';
import { FEW_REQUESTS } from './checks/share.js';
import { Tally, type Traffic } from './tally.js';

export const DAYS_PER_MONTH = HOURS_PER_MONTH / 24;
const HOUR_MS = DAY_MS / 24;
/** A few requests in the same second say nothing of a rate. */
const SHORTEST_MS = 60_000;

export interface Period {
  /** ISO 8601. */
  from: string;
  to: string;
  days: number;
  /** The busiest hour or day, in requests and in bytes, as a rate a day. */
  peakPerDay: Traffic;
  total: Traffic;
}

export interface BusiestDay {
  date: string;
  /** Of the bytes, or of the requests where there are no bytes. */
  share: number;
}

/** By requests or by bytes, whichever is the more uneven. */
export function peakToMean({ peakPerDay, total }: Period, days: number): number {
  const ratio = (measure: keyof Traffic): number =>
    total[measure] > 0 ? (peakPerDay[measure] * days) / total[measure] : 1;
  return Math.max(1, ratio('requests'), ratio('bytes'));
}

/** A log's traffic by the hour. */
export class Timeline {
  private firstMs = Number.POSITIVE_INFINITY;
  private lastMs = Number.NEGATIVE_INFINITY;
  private readonly byHour = new Map<number, Traffic>();
  /** Most lines are in the hour of the line before. */
  private last = { hour: -1, traffic: { requests: 0, bytes: 0 } };

  /** A line that is not counted still shows that the log was being written. */
  add(timeMs: number, requests: number, bytes: number): void {
    if (Number.isNaN(timeMs)) return;
    if (timeMs < this.firstMs) this.firstMs = timeMs;
    if (timeMs > this.lastMs) this.lastMs = timeMs;
    const hour = Math.floor(timeMs / HOUR_MS);
    if (hour !== this.last.hour) {
      this.last = { hour, traffic: this.byHour.get(hour) ?? { requests: 0, bytes: 0 } };
      this.byHour.set(hour, this.last.traffic);
    }
    const { traffic } = this.last;
    traffic.requests += requests;
    traffic.bytes += bytes;
  }

  period(): Period | undefined {
    if (this.byHour.size === 0) return undefined;
    const spanMs = Math.max(SHORTEST_MS, this.lastMs - this.firstMs);
    const [from, to] = [this.firstMs, this.lastMs].map((timeMs) => `${new Date(timeMs).toISOString().slice(0, 19)}Z`);
    return { from, to, days: spanMs / DAY_MS, ...rates([...this.byHour.values()], Math.min(HOUR_MS, spanMs) / DAY_MS) };
  }

  /** The 24 hours with the most bytes. They are named by the date of their busiest hour. */
  busiestDay(): BusiestDay | undefined {
    const bytesAt = (hour: number): number => this.byHour.get(hour)?.bytes ?? 0;
    let best = { hours: [0], bytes: 0 };
    for (const start of [...this.byHour.keys()].sort((a, b) => a - b)) {
      const hours = Array.from({ length: 24 }, (_, offset) => start + offset);
      const bytes = sumOf(hours, bytesAt);
      if (bytes > best.bytes) best = { hours, bytes };
    }
    if (best.bytes === 0 || sumOf(this.byHour.values(), ({ requests }) => requests) < FEW_REQUESTS) return undefined;
    const [peak] = best.hours.sort((a, b) => bytesAt(b) - bytesAt(a));
    const share = best.bytes / sumOf(this.byHour.values(), ({ bytes }) => bytes);
    return { date: new Date(peak * HOUR_MS).toISOString().slice(0, 10), share };
  }

  /** The days in the stretches of a day or more that have no line. */
  silentDays(): number {
    const hours = [...this.byHour.keys()].sort((a, b) => a - b);
    const gaps = hours.slice(1).map((hour, at) => hour - hours[at] - 1);
    return sumOf(gaps, (gap) => Math.floor(gap / 24));
  }
}

export function rates(steps: readonly Traffic[], stepDays: number): Pick<Period, 'peakPerDay' | 'total'> {
  const all = new Tally();
  const peakPerDay = { requests: 0, bytes: 0 };
  for (const { requests, bytes } of steps) {
    all.add(0, 0, requests, bytes);
    peakPerDay.requests = Math.max(peakPerDay.requests, requests / stepDays);
    peakPerDay.bytes = Math.max(peakPerDay.bytes, bytes / stepDays);
  }
  return { peakPerDay, total: all.total() };
}

export function formatDays(days: number): string {
  const [value, unit] = days >= 1 ? [days, 'day'] : days >= 1 / 24 ? [days * 24, 'hour'] : [days * 1440, 'minute'];
  const rounded = Number(value.toFixed(1));
  return `${rounded} ${unit}${rounded === 1 ? '' : 's'}`;
}
