/** Tables: finds the header under any title, and turns cells into rows. */
import { closest } from '../../../base/suggest.js';
import { checkedByValues } from './column-values.js';
import { type Column, type Columns, findColumns, ignoredColumns, isUsable, type Measure } from './columns.js';
import { DELIMITERS, forEachRecord, splitLine } from './delimited.js';
import type { Remarks, Row, TableInput } from './input.js';
import { isTooLong, OVER_PATH_LIMIT } from './paths.js';
import { SAMPLE_RECORDS, sampleOfRows } from './records.js';
import { rowFilter } from './row-filter.js';
import { type Cell, RowNumbers } from './row-numbers.js';
import { checkEncoding, lineError, type Source } from './source.js';
import { daysOfTitle } from './title.js';
import { statusOf } from './value-kinds.js';

export const TITLE_LINES = 30;
const FORMATS: Record<string, string> = { ',': 'csv', '\t': 'tsv', ';': 'csv-semicolon', '|': 'csv-pipe' };
const OTHER_TIME = /^(year|quarter|period|hour|time)$/i;
const TOTAL = /^((grand |sub)?totals?|sum|summe|gesamt(ergebnis)?|totaal|totale)?:?$/i;

type ReadCells = (visit: (cells: readonly Cell[], line: number) => void, remarks: Remarks) => Promise<void>;

export function detectTable(source: Source): TableInput | undefined {
  const lines = source.head.split('\n', TITLE_LINES + SAMPLE_RECORDS);
  for (const [index, text] of lines.slice(0, TITLE_LINES).entries()) {
    for (const delimiter of DELIMITERS) {
      const named = findColumns(splitLine(text, delimiter));
      if (!isUsable(named)) continue;
      const rows = lines.slice(index + 1).map((row) => splitLine(row, delimiter));
      const columns = checkedByValues(named, sampleOfRows(named.names, rows));
      const input = table(source, FORMATS[delimiter], columns, cellsUnder(source, delimiter, index + 1));
      return { ...input, days: daysOfTitle(lines.slice(0, index)) };
    }
  }
  return undefined;
}

function cellsUnder(source: Source, delimiter: string, headerLine: number): ReadCells {
  return (visit, { skipped }) => {
    let header: string[] | undefined;
    return forEachRecord(source, delimiter, headerLine, (cells, line) => {
      header ??= cells;
      if (isSame(header, cells) || cells.every(isRule)) return;
      if (cells[0].startsWith('#') && /^#(\s|$)/.test(cells[0])) return skipped.add('with a comment');
      if (cells.length > header.length && cells.slice(header.length).some((cell) => cell !== '')) {
        const problem = `this row has ${cells.length} cells, and the header has ${header.length}`;
        throw lineError(source, line, `${problem}. Put a value that holds "${delimiter}" in quotes.`);
      }
      visit(cells, line);
    });
  };
}

function isSame(header: readonly string[], cells: readonly string[]): boolean {
  return header[0] === cells[0] && header.every((name, index) => name === cells[index]);
}

/** As under a Markdown table's header. */
function isRule(cell: string): boolean {
  return /^[-=:\s]*$/.test(cell);
}

export function table(source: Source, format: string, columns: Columns, readCells: ReadCells): TableInput {
  const key = columns.path ? 'path' : columns.place ? 'place' : 'date';
  const textAt = (cells: readonly Cell[], column: Column | undefined, line: number): string => {
    if (!column) return '';
    const text = String(cells[column.index] ?? '');
    checkEncoding(source, line, text);
    return text;
  };

  async function read(measures: readonly Measure[], visit: (row: Row) => void, remarks: Remarks): Promise<void> {
    checkColumns(source, columns, measures, remarks);
    const totals = new TotalRows(measures, key);
    const numbers = new RowNumbers(source, format, columns, measures, (row) => totals.holds(row) || visit(row));
    const whyLeftOut = rowFilter(columns.names);
    await readCells((cells, line) => {
      const reason = whyLeftOut(cells);
      if (reason) return remarks.skipped.add(reason);
      const path = textAt(cells, columns.path, line);
      const place = textAt(cells, columns.place, line);
      const date = textAt(cells, columns.date, line);
      if (isTooLong(path)) throw lineError(source, line, `this row's path is ${OVER_PATH_LIMIT}.`);
      const row: Row = { line, path, place, date, status: columns.status && statusOf(cells[columns.status.index]) };
      if (columns.storageClass) row.storageClass = String(cells[columns.storageClass.index] ?? '');
      if (isRemark(cells) && numbers.isBlank(cells)) remarks.skipped.add('with only a remark', row[key]);
      else numbers.add(row, cells);
    }, remarks);
    numbers.finish(remarks.notes);
    for (const row of totals.held) {
      if (totals.isTotal(row)) remarks.skipped.add('with the total of the others');
      else if (key === 'path' && row.path === '') throw lineError(source, row.line, 'this row has no path.');
      else visit(row);
    }
  }
  return { kind: 'table', format, columns, read };
}

function checkColumns(source: Source, columns: Columns, measures: readonly Measure[], { notes }: Remarks): void {
  for (const role of ['path', ...measures] as const) {
    const column = columns[role];
    if (column?.rival === undefined) continue;
    throw lineError(source, 1, `the columns "${column.name}" and "${column.rival}" both give the ${role}. Keep one.`);
  }
  if (!measures.includes('requests')) return;
  for (const name of ignoredColumns(columns)) {
    if (!columns.date && OTHER_TIME.test(name)) {
      notes.add(`The column "${name}" was ignored. If the rows do not add up to one month, set traffic.periodDays.`);
    }
    const meant = closest(name, [columns.place ? [] : 'country', columns.path ? [] : 'path'].flat());
    if (meant) notes.add(`The column "${name}" was ignored. If it gives the ${meant}, name it ${meant}.`);
  }
}

/** A sentence alone in its row, such as "Exported on 3 May". A name with an extension is an object that lacks a size. */
function isRemark(cells: readonly Cell[]): boolean {
  const text = cells[0];
  for (let index = 1; index < cells.length; index++) if (cells[index] !== '') return false;
  return typeof text === 'string' && /^#|^```|\s/.test(text) && !/\.[a-z]\w{0,5}$/i.test(text);
}

/** Holds back rows labelled "Total" or not at all, until the sums show whether they are totals. */
class TotalRows {
  readonly held: Row[] = [];
  private readonly sums = { size: 0, requests: 0, bytes: 0 };

  constructor(
    private readonly measures: readonly Measure[],
    private readonly key: 'path' | 'place' | 'date',
  ) {}

  holds(row: Row): boolean {
    if (TOTAL.test(row[this.key])) return this.held.push(row) > 0;
    this.sums.size += row.size ?? 0;
    this.sums.requests += row.requests ?? 0;
    this.sums.bytes += row.bytes ?? 0;
    return false;
  }

  /** Within what rounding each row to a unit could explain. */
  isTotal(row: Row): boolean {
    return this.measures.every((measure) => {
      const value = row[measure];
      return value === undefined || Math.abs(value - this.sums[measure]) <= 0.05 * value;
    });
  }
}
