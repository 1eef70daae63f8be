/** Whether a table's decimal mark is the point or the comma, from what its numbers show. */
import { Findings } from './findings.js';
import type { Mark } from './numbers.js';
import { lineError, type Source } from './source.js';

/** A number such as `1,234` or `1.234`, whose one mark may be the decimal one or may group thousands. */
export interface AmbiguousNumber {
  line: number;
  text: string;
  /** Under each decimal mark, before its unit is applied. */
  values: Record<Mark, number>;
  /** Plain bytes have no fraction, and a figure with a unit often has one. */
  kind: 'bytes' | 'with-unit' | 'count';
}

export class DecimalMark {
  /** For each mark that some number shows to be the decimal one, the first such number. */
  private readonly evidence = new Map<Mark, string>();
  private firstAmbiguous: AmbiguousNumber | undefined;
  private readonly guesses = new Findings();

  constructor(
    private readonly source: Source,
    private readonly format: string,
  ) {}

  get isKnown(): boolean {
    return this.evidence.size > 0;
  }

  isShown(mark: Mark): boolean {
    return this.evidence.has(mark);
  }

  /** Records a number that can be read with only this decimal mark. */
  show(mark: Mark, text: string, line: number): void {
    if (!this.evidence.has(mark)) this.evidence.set(mark, `"${text}" (line ${line})`);
  }

  /** The mark to read a number with, or undefined while nothing has shown it. */
  markFor(number: AmbiguousNumber): Mark | undefined {
    const { kind, values, text, line } = number;
    if (kind === 'bytes' && !Number.isInteger(Math.min(values['.'], values[',']))) {
      this.show(otherMark(text), text, line);
      return otherMark(text);
    }
    this.firstAmbiguous ??= number;
    return this.evidence.keys().next().value;
  }

  /** For a file in which nothing shows the mark. Files with semicolons come from where it is the comma. */
  guessFor(number: AmbiguousNumber): Mark {
    const { kind, text, values } = number;
    if (kind === 'bytes') return otherMark(text);
    const hasComma = text.includes(',');
    if (this.format === 'csv-semicolon') {
      if (hasComma && kind === 'with-unit') return ',';
    } else if (kind === 'count') {
      const isUsual = hasComma && this.format === 'csv';
      if (!isUsual) this.guesses.add('with no clear decimal mark', `"${text}" is taken as ${values['.']}`);
      return '.';
    } else if (!hasComma) return '.';
    throw this.refusal(number, 'no other number in the file shows its decimal mark');
  }

  /** Call at the end of the file. Both marks in one file do no harm unless some number depended on the choice. */
  finish(notes: Set<string>): void {
    if (this.firstAmbiguous && this.evidence.size > 1) {
      throw this.refusal(this.firstAmbiguous, `the file has both ${[...this.evidence.values()].join(' and ')}`);
    }
    if (this.guesses.total > 0) notes.add(`Warning: a table has ${this.guesses.describe('number')}.`);
  }

  private refusal({ line, text, values }: AmbiguousNumber, cause: string): Error {
    const [small, large] = [values['.'], values[',']].sort((a, b) => a - b);
    const problem = `"${text}" is ambiguous: it may be ${small} or ${large}, and ${cause}`;
    return lineError(this.source, line, `${problem}. Write it as ${large}, or with a fourth decimal.`);
  }
}

/** The decimal mark under which the mark in this number groups thousands. */
function otherMark(text: string): Mark {
  return text.includes(',') ? '.' : ',';
}
