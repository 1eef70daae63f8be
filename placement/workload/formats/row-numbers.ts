/**
 * Reads the numbers of a table's rows. `1,234` and `1.234` mean what the file's other numbers show, so a row with one
 * of them waits until the decimal mark is known.
 */

import type { Column, Columns, Measure } from './columns.js';
import { Findings } from './findings.js';
import type { Row } from './input.js';
import { type Amount, type Mark, parseAmount, unitBytes, unitCount } from './numbers.js';
import { lineError, type Source } from './source.js';

export type Cell = string | number;

const BLANK = /^(|-|–|—|n\/?a|#n\/a|null|none|nan|\\n)$/i;
const WHOLE = /^\d{1,15}$/;
const DECIMAL = /^\d+\.(\d\d?|\d{4,})$/;
/** Below this, a fraction of a byte more likely means that the column's unit was left out. */
const FEW_BYTES = 10_000;

interface Doubt {
  line: number;
  text: string;
  amount: Amount;
  /** Bytes with no unit have no fraction, and figures with a unit often do. */
  kind: 'whole' | 'scaled' | 'count';
}

export class RowNumbers {
  private readonly wanted: (readonly [Measure, Column])[];
  /** A number that shows each mark to be the decimal one. */
  private readonly proof = new Map<Mark, string>();
  private waiting: [Row, readonly Cell[]][] = [];
  private firstDoubt: Doubt | undefined;
  private readonly fractional = new Set<string>();

  constructor(
    private readonly source: Source,
    private readonly format: string,
    columns: Columns,
    measures: readonly Measure[],
    private readonly visit: (row: Row) => void,
  ) {
    this.wanted = measures.flatMap((measure) => (columns[measure] ? [[measure, columns[measure]] as const] : []));
  }

  isBlank(cells: readonly Cell[]): boolean {
    return this.wanted.every(([, { index }]) => BLANK.test(String(cells[index] ?? '')));
  }

  add(row: Row, cells: readonly Cell[]): void {
    if (this.fill(row, cells, (doubt) => this.provenMark(doubt))) this.visit(row);
    else this.waiting.push([row, cells]);
    if (this.waiting.length > 0 && this.proof.size > 0) this.release((doubt) => this.provenMark(doubt));
  }

  finish(notes: Set<string>): void {
    if (this.firstDoubt && this.proof.size > 1) {
      throw this.ambiguous(this.firstDoubt, `the file has both ${[...this.proof.values()].join(' and ')}`);
    }
    const assumed = new Findings();
    this.release((doubt) => {
      const mark = this.customaryMark(doubt);
      const isPlain = doubt.kind !== 'count' || (this.format === 'csv' && doubt.text.includes(','));
      if (!isPlain) assumed.add('with no clear decimal mark', `"${doubt.text}" is taken as ${doubt.amount[mark]}`);
      return mark;
    });
    if (assumed.total > 0) notes.add(`Warning: a table has ${assumed.describe('number')}.`);
    for (const name of [...this.fractional].sort()) {
      notes.add(
        `Warning: the column "${name}" is read as bytes, but has fractions. If it is in another unit, name it like "${name} (GB)".`,
      );
    }
  }

  private release(choose: (doubt: Doubt) => Mark | undefined): void {
    for (const [row, cells] of this.waiting) if (this.fill(row, cells, choose)) this.visit(row);
    this.waiting = [];
  }

  private prove(mark: Mark, text: string, line: number): Mark {
    if (!this.proof.has(mark)) this.proof.set(mark, `"${text}" (line ${line})`);
    return mark;
  }

  private provenMark(doubt: Doubt): Mark | undefined {
    if (doubt.kind === 'whole' && !Number.isInteger(Math.min(doubt.amount['.'], doubt.amount[',']))) {
      return this.prove(groupingReading(doubt), doubt.text, doubt.line);
    }
    this.firstDoubt ??= doubt;
    return this.proof.keys().next().value;
  }

  /** With nothing else to go by: files with semicolons come from where the comma is the decimal mark. */
  private customaryMark(doubt: Doubt): Mark {
    const written: Mark = doubt.text.includes(',') ? ',' : '.';
    if (doubt.kind === 'whole') return groupingReading(doubt);
    if (this.format === 'csv-semicolon') {
      if (written === ',' && doubt.kind === 'scaled') return ',';
    } else if (written === '.' || doubt.kind === 'count') return '.';
    throw this.ambiguous(doubt, 'no other number in the file shows its decimal mark');
  }

  private ambiguous({ line, text, amount }: Doubt, cause: string): Error {
    const [small, large] = [amount['.'], amount[',']].sort((a, b) => a - b);
    const wayOut = `Write it as ${large}, or with a fourth decimal.`;
    return lineError(
      this.source,
      line,
      `"${text}" is ambiguous: it may be ${small} or ${large}, and ${cause}. ${wayOut}`,
    );
  }

  /** False where a number is in doubt and `choose` cannot settle it. */
  private fill(row: Row, cells: readonly Cell[], choose: (doubt: Doubt) => Mark | undefined): boolean {
    let isSettled = true;
    for (const [measure, column] of this.wanted) {
      const value = this.read(row.line, cells[column.index] ?? '', measure, column, choose);
      if (Number.isNaN(value)) isSettled = false;
      else if (value !== undefined && !(value >= 0 && value <= 1e18)) {
        throw lineError(this.source, row.line, `${column.name} is ${cells[column.index]}, which is out of range.`);
      }
      if (measure !== 'requests' && value && value < FEW_BYTES && !Number.isInteger(value)) {
        if (column.scale === 1 && /\d$/.test(String(cells[column.index]))) this.fractional.add(column.name);
      }
      row[measure] = value === undefined || measure === 'requests' ? value : Math.round(value);
    }
    return isSettled;
  }

  private read(
    line: number,
    cell: Cell,
    measure: Measure,
    { name, scale }: Column,
    choose: (doubt: Doubt) => Mark | undefined,
  ): number | undefined {
    if (typeof cell === 'number' || WHOLE.test(cell)) return Number(cell) * scale;
    if (this.proof.has('.') && DECIMAL.test(cell)) return Number(cell) * scale;
    if (BLANK.test(cell)) return undefined;
    const amount = parseAmount(cell);
    const factor = amount?.unit ? (measure === 'requests' ? unitCount : unitBytes)(amount.unit) : scale;
    if (!amount || factor === undefined) {
      const expected = measure === 'requests' ? 'a count such as 1200' : 'a size such as 1500000 or 1.5 MB';
      const problem = /^\s*[-−(]\d/.test(cell) ? 'is negative' : 'is not a number';
      throw lineError(this.source, line, `${name} "${cell}" ${problem}. Write ${expected}.`);
    }
    if (amount['.'] === amount[',']) return amount['.'] * factor;
    if (Number.isNaN(amount['.'] + amount[','])) {
      return amount[this.prove(Number.isNaN(amount['.']) ? ',' : '.', cell, line)] * factor;
    }
    const mark = choose({
      line,
      text: cell,
      amount,
      kind: factor > 1 ? 'scaled' : measure === 'requests' ? 'count' : 'whole',
    });
    return mark ? amount[mark] * factor : Number.NaN;
  }
}

/** The mark under which the one in this number groups thousands. */
function groupingReading({ text }: Doubt): Mark {
  return text.includes(',') ? '.' : ',';
}
