/** Records of JSON or Parquet as a table. */
import { checkedByValues } from './column-values.js';
import { findColumns, isUsable } from './columns.js';
import type { TableInput } from './input.js';
import { isObject, type JsonObject, type Records, sampleOfRecords } from './records.js';
import type { Cell } from './row-numbers.js';
import { lineError, type Source } from './source.js';
import { table } from './table.js';

/** Listings give these only for the few rows that they apply to, so the first records may lack them. */
const RARE_FIELDS = ['timeDeleted', 'noncurrent_time', 'isDeleteMarker'];

export function detectRecordTable(source: Source, records: Records): TableInput | undefined {
  const names = [...new Set(records.sample.flatMap(Object.keys))];
  const named = findColumns(names);
  if (!isUsable(named)) return undefined;
  const columns = checkedByValues(named, sampleOfRecords(records.sample));
  const format = names.includes('IsDir') ? 'rclone-lsjson' : records.format;
  const allNames = [...new Set([...names, ...RARE_FIELDS])];
  const input = table(source, format, { ...columns, names: allNames }, async (visit, remarks) => {
    for await (const batch of records.batches(remarks)) {
      for (const { value, line } of batch) {
        if (!isObject(value)) throw lineError(source, line, 'this line is not a JSON record.');
        visit(cellsOf(value, allNames), line);
      }
    }
  });
  return { ...input, columns };
}

function cellsOf(record: JsonObject, names: readonly string[]): Cell[] {
  return names.map((name) => {
    const value = record[name] ?? '';
    if (typeof value === 'number' || typeof value === 'string') return value;
    return typeof value === 'object' ? '{…}' : `${value}`;
  });
}
