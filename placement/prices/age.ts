/** The only part of a plan that depends on today's date. */

import { plural } from '../../base/format.js';
import { DAY_MS } from '../../base/units.js';
import type { SourceNote } from '../tariff/rate.js';

function sortedDates(sources: readonly SourceNote[]): string[] {
  return [...new Set(sources.flatMap(({ date }) => date ?? []))].sort();
}

/** A sentence on the age of these prices, and a warning if a refresh would renew any that is too old. */
export function ageNotes(sources: readonly SourceNote[], maxAgeDays: number, now = new Date()): string[] {
  const ageDays = (date: string): number => Math.max(0, Math.floor((now.getTime() - Date.parse(date)) / DAY_MS));
  const dates = sortedDates(sources);
  if (dates.length === 0) return [];
  const age = plural(ageDays(dates[0]), 'day');
  const notes = [
    dates.length === 1
      ? `Prices date from ${dates[0]} and are ${age} old.`
      : `Prices date from ${dates[0]} to ${dates.at(-1)}; the oldest are ${age} old.`,
  ];
  const [oldestRenewable] = sortedDates(sources.filter(({ transcribed }) => !transcribed));
  if (oldestRenewable && ageDays(oldestRenewable) > maxAgeDays) {
    notes.push(
      `Warning: some prices are more than ${plural(maxAgeDays, 'day')} old. Run \`edgeplan prices refresh\` to fetch today's.`,
    );
  }
  return notes;
}
