/** How each kind of demand file is scaled to a month, and the peak that it shows. */
import { formatCount, plural } from '../../base/format.js';
import { configError } from '../config/load.js';
import type { LoadedConfig } from '../config/schema.js';
import { Calendar } from './calendar.js';
import { percent } from './checks/share.js';
import type { DemandReader } from './demand-reader.js';
import type { Days } from './formats/input.js';
import { DAYS_PER_MONTH, formatDays, type Period, peakToMean, type Timeline } from './periods.js';
import type { Traffic } from './tally.js';

/** Stands in for the daily cycle where the input is too coarse or too short to show it. */
const ASSUMED_PEAK_TO_MEAN = 2;
/** Less than this misses the difference between weekdays and weekends. */
const TRUSTED_DAYS = 6.5;
/** One day decides the plan where it has more than this share of a period of at least so many days. */
const SPIKE = { share: 0.6, leastDays: 3 };
const PERIOD_KEY = ['traffic', 'periodDays'];

export interface Scaling {
  /** To a month. */
  factor: number;
  peakToMean: number;
  isPeakAssumed: boolean;
}

export function scaleLogs(loaded: LoadedConfig, { logs, notes }: DemandReader): Scaling {
  const { timeline, total, weighted } = logs;
  const period = timeline.period();
  const stated = loaded.config.traffic.periodDays;
  const days = stated ?? period?.days;
  if (days === undefined) {
    throw configError(
      loaded,
      PERIOD_KEY,
      'The logs have no times. Set traffic.periodDays to the days that they cover.',
    );
  }
  const factor = DAYS_PER_MONTH / days;
  notes.add(`The logs have ${plural(total.requests, 'request')} in ${formatDays(days)}, ${scaledBy(factor)}.`);
  if (stated === undefined) for (const warning of periodWarnings(timeline)) notes.add(warning);
  if (stated !== undefined) for (const warning of spikeWarnings(timeline)) notes.add(warning);
  // Scaling up a server's short log raises the mean, and not the busiest hour.
  const isWeighted = weighted.requests !== total.requests;
  const measured = period ? peakToMean(isWeighted ? { ...period, total: weighted } : period, days) : 1;
  return withPeak(factor, measured, period !== undefined && period.days >= 0.95);
}

export function periodWarnings(times: Timeline | Calendar): string[] {
  const [files, line] = times instanceof Calendar ? ['tables', 'row'] : ['logs', 'line'];
  const days = times.period()?.days ?? Number.POSITIVE_INFINITY;
  const silentDays = times.silentDays();
  const warnings: string[] = [];
  if (days < TRUSTED_DAYS) warnings.push(tooShort(days, files));
  if (silentDays > 0) {
    warnings.push(
      `Warning: the ${files} have no ${line} on ${formatCount(silentDays)} of their ${formatDays(days)}. ` +
        'If files are missing, the month is underestimated: add them, or set traffic.periodDays.',
    );
  }
  return [...warnings, ...spikeWarnings(times)];
}

function spikeWarnings(times: Timeline | Calendar): string[] {
  const [day, days] = [times.busiestDay(), times.period()?.days ?? 0];
  if (!day || days < SPIKE.leastDays || !(day.share > SPIKE.share)) return [];
  const problem = `one day (${day.date}) has ${percent(day.share)} of the traffic of ${formatDays(days)}`;
  return [
    `Warning: ${problem}, and the plan expects such a day every ${formatDays(days)}. If it was a spike, give a longer or an ordinary period.`,
  ];
}

/** Reports of one period add up, and reports of successive periods make a longer one. */
export function daysCovered(periods: readonly Days[]): number {
  return new Set(
    periods.flatMap(({ first, last }) => Array.from({ length: last - first + 1 }, (_, day) => first + day)),
  ).size;
}

export function scaleTitledTables(loaded: LoadedConfig, { titledDays, notes }: DemandReader): Scaling {
  const days = daysCovered(titledDays);
  const isMonth = days >= 28 && days <= 31;
  if (isMonth || loaded.config.traffic.periodDays !== undefined) return scaleTables(loaded, undefined, notes);
  const factor = DAYS_PER_MONTH / days;
  notes.add(
    `By their titles, the demand tables cover ${formatDays(days)}, ${scaledBy(factor)}. If not, set traffic.periodDays.`,
  );
  if (days < TRUSTED_DAYS) notes.add(tooShort(days, 'tables'));
  return withPeak(factor, 1, false);
}

function tooShort(days: number, files: string): string {
  const cycle = days < 0.95 ? 'over a day' : 'over a week';
  return `Warning: ${formatDays(days)} of ${files} is too short to trust, since traffic varies ${cycle}. Give a week or more.`;
}

export function whyUnreadable(date: string): string {
  const wayOut = 'Write dates as 2026-03-31, or set traffic.periodDays to the days that the table covers.';
  return `date "${date}" in a demand table is ambiguous or no date. ${wayOut}`;
}

export function scaleDatedTables(loaded: LoadedConfig, { calendar, notes }: DemandReader): Scaling {
  const isStated = loaded.config.traffic.periodDays !== undefined;
  if (calendar.isSeries) {
    const scaling = scaleTables(loaded, periodOf(loaded, calendar), notes);
    if (!isStated) for (const warning of periodWarnings(calendar)) notes.add(warning);
    return scaling;
  }
  if (!isStated) {
    notes.add(
      'No path has rows on two dates, so the table is taken as one month. If it is not, set traffic.periodDays.',
    );
  }
  return scaleTables(loaded, undefined, notes);
}

/** A table by date alone gives the period of the tables by path, if it adds up to the same traffic. */
export function scaleUndatedTables(loaded: LoadedConfig, { dateTotals, undatedTotal, notes }: DemandReader): Scaling {
  const period = periodOf(loaded, dateTotals);
  if (!period || isSameTraffic(period.total, undatedTotal.total())) return scaleTables(loaded, period, notes);
  notes.add('The table by date adds up to other traffic than the tables by path, so it gives only the peak.');
  return withPeak(scaleTables(loaded, undefined, notes).factor, peakToMean(period, period.days), false);
}

function scaleTables(loaded: LoadedConfig, period: Period | undefined, notes: Set<string>): Scaling {
  const days = loaded.config.traffic.periodDays ?? period?.days;
  if (days === undefined) return withPeak(1, 1, false);
  const factor = DAYS_PER_MONTH / days;
  notes.add(`The demand tables cover ${formatDays(days)}, ${scaledBy(factor)}.`);
  return withPeak(factor, period ? peakToMean(period, days) : 1, false);
}

function periodOf(loaded: LoadedConfig, calendar: Calendar): Period | undefined {
  const date = calendar.unreadableDate();
  if (date === undefined || loaded.config.traffic.periodDays !== undefined) return calendar.period();
  throw configError(loaded, ['demand'], `The ${whyUnreadable(date)}`);
}

function isSameTraffic(a: Traffic, b: Traffic): boolean {
  return (['requests', 'bytes'] as const).some((key) => a[key] > 0 && Math.abs(a[key] - b[key]) <= 0.01 * a[key]);
}

function withPeak(factor: number, measured: number, showsDailyCycle: boolean): Scaling {
  const isPeakAssumed = !showsDailyCycle && measured < ASSUMED_PEAK_TO_MEAN;
  return { factor, peakToMean: isPeakAssumed ? ASSUMED_PEAK_TO_MEAN : measured, isPeakAssumed };
}

function scaledBy(factor: number): string {
  return `scaled by ${Number(factor.toPrecision(3))} to a month`;
}
