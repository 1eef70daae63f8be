/**
 * Reads the numbers of a table's rows. `1,234` and `1.234` mean what the file's other numbers show, so a row with one
 * of them waits until the decimal mark is known, or until the file ends and the mark must be guessed.
 */

import type { Column, Columns, Measure } from './columns.js';
import { type AmbiguousNumber, DecimalMark } from './decimal-mark.js';
import type { Row } from './input.js';
import { type Mark, parseAmount, toNumber, unitBytes, unitCount } from './numbers.js';
import { lineError, type Source } from './source.js';

export type Cell = string | number;

const BLANK = /^(|-|–|—|n\/?a|#n\/a|null|none|nan|\\n)$/i;
const WHOLE = /^\d{1,15}$/;
const POINT_DECIMAL = /^\d+\.(\d\d?|\d{4,})$/;
/** Below this, a fraction of a byte more likely means that the column's unit was left out. */
const FEW_BYTES = 10_000;

type CellValue = number | 'blank' | 'needs-mark';

export class RowNumbers {
  private readonly wanted: { measure: Measure; column: Column }[];
  private readonly mark: DecimalMark;
  private waiting: [Row, readonly Cell[]][] = [];
  private hasEnded = false;
  /** The names of the columns of bytes that have fractions. */
  private readonly fractional = new Set<string>();

  constructor(
    private readonly source: Source,
    format: string,
    columns: Columns,
    measures: readonly Measure[],
    private readonly visit: (row: Row) => void,
  ) {
    this.wanted = measures.flatMap((measure) => (columns[measure] ? { measure, column: columns[measure] } : []));
    this.mark = new DecimalMark(source, format);
  }

  isBlank(cells: readonly Cell[]): boolean {
    return this.wanted.every(({ column }) => BLANK.test(String(cells[column.index] ?? '')));
  }

  add(row: Row, cells: readonly Cell[]): void {
    this.visitOrHold(row, cells);
    if (this.waiting.length > 0 && this.mark.isKnown) this.releaseWaiting();
  }

  finish(notes: Set<string>): void {
    this.hasEnded = true;
    this.releaseWaiting();
    this.mark.finish(notes);
    for (const name of [...this.fractional].sort()) {
      notes.add(
        `Warning: the column "${name}" is read as bytes, but has fractions. If it is in another unit, name it like "${name} (GB)".`,
      );
    }
  }

  private releaseWaiting(): void {
    const rows = this.waiting;
    this.waiting = [];
    for (const [row, cells] of rows) this.visitOrHold(row, cells);
  }

  private visitOrHold(row: Row, cells: readonly Cell[]): void {
    let needsMark = false;
    for (const { measure, column } of this.wanted) {
      const cell = cells[column.index] ?? '';
      const value = this.read(cell, measure, column, row.line);
      if (value === 'needs-mark') needsMark = true;
      else if (value !== 'blank') row[measure] = this.checked(value, cell, measure, column, row.line);
    }
    if (needsMark) this.waiting.push([row, cells]);
    else this.visit(row);
  }

  private read(cell: Cell, measure: Measure, { name, scale }: Column, line: number): CellValue {
    if (typeof cell === 'number' || WHOLE.test(cell)) return toNumber(cell) * scale;
    if (this.mark.isShown('.') && POINT_DECIMAL.test(cell)) return Number(cell) * scale;
    if (BLANK.test(cell)) return 'blank';

    const amount = parseAmount(cell);
    const factor = amount?.unit ? (measure === 'requests' ? unitCount : unitBytes)(amount.unit) : scale;
    if (!amount || factor === undefined) {
      const expected = measure === 'requests' ? 'a count such as 1200' : 'a size such as 1500000 or 1.5 MB';
      const problem = /^\s*[-−(]\d/.test(cell) ? 'is negative' : 'is not a number';
      throw lineError(this.source, line, `${name} "${cell}" ${problem}. Write ${expected}.`);
    }
    const [first, second] = amount.readings;
    if (!second) this.mark.show(first.mark, cell, line);
    if (!second || first.value === second.value) return first.value * factor;

    const values = { [first.mark]: first.value, [second.mark]: second.value } as Record<Mark, number>;
    const kind = factor > 1 ? 'with-unit' : measure === 'requests' ? 'count' : 'bytes';
    const number: AmbiguousNumber = { line, text: cell, values, kind };
    const mark = this.hasEnded ? this.mark.guessFor(number) : this.mark.markFor(number);
    return mark ? values[mark] * factor : 'needs-mark';
  }

  /** Requests may have a fraction, as an average does. Bytes are rounded. */
  private checked(value: number, cell: Cell, measure: Measure, { name, scale }: Column, line: number): number {
    if (value < 0 || value > 1e18) throw lineError(this.source, line, `${name} is ${cell}, which is out of range.`);
    if (measure === 'requests' || Number.isInteger(value)) return value;
    const hasUnit = scale !== 1 || !/\d$/.test(String(cell));
    if (value < FEW_BYTES && !hasUnit) this.fractional.add(name);
    return Math.round(value);
  }
}
