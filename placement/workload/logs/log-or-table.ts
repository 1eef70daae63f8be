/** Whether each row is one request. Taking a log for a table of a month, or the reverse, is wrong by orders of magnitude. */
import { findColumns } from '../formats/columns.js';
import type { Sample } from '../formats/records.js';
import { parseTime } from '../formats/times.js';
import { areNumbers, areStatuses, isObjectTime } from '../formats/value-kinds.js';
import { areAddresses } from './addresses.js';
import type { Dialect, Field } from './dialects.js';

/** `other` is a table, or nothing that is known. */
export function kindOfRows(
  sample: Sample,
  { names, counter }: Dialect,
  isProduct: boolean,
): 'log' | 'other' | 'unclear' {
  const columns = findColumns(
    [...sample.keys()].filter((name) => !names.request?.includes(name) || areNumbers(sample.get(name)?.values ?? [])),
  );
  const valuesOf = (field: Field): unknown[] => (names[field] ?? []).flatMap((name) => sample.get(name)?.values ?? []);
  const counts =
    columns.requests && columns.requests.name !== counter ? sample.get(columns.requests.name)?.values : undefined;
  const hasCount = counts !== undefined && areNumbers(counts);
  const hasAddress = areAddresses(valuesOf('client')) || areAddresses(valuesOf('forwarded'));
  const hasMethod = valuesOf('method').length + valuesOf('request').length > 0;
  const hasSender = hasAddress || hasMethod;
  const hasPath = valuesOf('path').length + valuesOf('request').length > 0;

  // A catalog says when each object changed, and a table of totals when each was last asked for.
  const isAboutObjects =
    isObjectTime(names.time?.[0] ?? '') && (hasCount || (columns.size !== undefined && !hasSender));
  const hasTime = valuesOf('time').length > 0 && !isAboutObjects;
  const measures = [columns.size, columns.bytes, columns.requests].map((column) => column?.name);
  const hasStatus =
    valuesOf('status').length > 0 ||
    [...sample].some(([name, { values }]) => !measures.includes(name) && areStatuses(values));

  if (hasCount) {
    if (!hasTime || !hasStatus) return 'other';
    return areWholeMinutes(valuesOf('time')) && !(hasSender && isRunning(counts)) ? 'other' : 'unclear';
  }
  if (isProduct) return 'log';
  if (hasTime && hasStatus) return hasPath || hasSender || !areWholeMinutes(valuesOf('time')) ? 'log' : 'other';
  // With a column of dates, a table has its period whatever its rows are.
  const isDatedTable = columns.date !== undefined && columns.bytes !== undefined;
  // A catalog may say who uploaded each object.
  const isCatalog = columns.size !== undefined && !hasMethod && !hasStatus;
  return hasPath && !isCatalog && !isDatedTable && (hasTime ? hasSender : hasStatus && hasAddress) ? 'log' : 'other';
}

/** As the buckets of a query's GROUP BY are. */
function areWholeMinutes(times: readonly unknown[]): boolean {
  return times.every((time) => parseTime(time) % 60_000 === 0 || /(^| )\d\d?:\d\d(:00)?$/.test(String(time)));
}

function isRunning(counts: readonly unknown[]): boolean {
  return counts.length > 2 && counts.every((count, at) => at === 0 || Number(count) > Number(counts[at - 1]));
}
