/** The period that a report states above its header. */
import { DAY_MS } from '../../../base/units.js';
import type { Days } from './input.js';

const DATE = String.raw`(\d{4}-\d\d-\d\d|\d{8})(?:[T ]([\d:.]+)Z?)?`;
const RANGE = new RegExp(String.raw`${DATE}"? ?(?:to|until|through|bis|-|–|—|\.\.) ?"?${DATE}`, 'i');
const START = new RegExp(String.raw`\b(?:start|from|begin)[a-z _]{0,12}[^\w\n]{1,4}${DATE}`, 'i');
const END = new RegExp(String.raw`\b(?:end|to\b|until)[a-z _]{0,12}[^\w\n]{1,4}${DATE}`, 'i');

/** From `StartDateUTC,2026-03-02` and `EndDateUTC,2026-03-08`, or `2026-03-02 to 2026-03-08`. Both days count. */
export function daysOfTitle(lines: readonly string[]): Days | undefined {
  const title = lines.map((text) => text.slice(0, 500)).join('\n');
  const [from, , to, toTime] =
    RANGE.exec(title)?.slice(1) ?? [START, END].flatMap((end) => end.exec(title)?.slice(1) ?? ['', '']);
  const [first, last] = [from, to].map(
    (date) => Date.parse(date.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3')) / DAY_MS,
  );
  const endsAtMidnight = toTime !== undefined && /^[0:.]+$/.test(toTime) && last > first;
  return first <= last && last - first < 3660 ? { first, last: endsAtMidnight ? last - 1 : last } : undefined;
}
