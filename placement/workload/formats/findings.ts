import { formatCount, plural, printable } from '../../../base/format.js';
import { sumOf } from '../../../base/numbers.js';

const EXAMPLES = 3;
const EXAMPLE_LENGTH = 120;

export interface Finding {
  reason: string;
  count: number;
  /** The first few in sorted order, so that the order of the rows does not show. */
  examples: string[];
}

/** Counts what was left out or assumed, by reason, in memory that does not grow with the input. */
export class Findings {
  private readonly byReason = new Map<string, Finding>();
  private last: Finding | undefined;

  /** `reason` follows a noun: "with no figure". */
  add(reason: string, example?: string, count = 1): void {
    let finding = this.last?.reason === reason ? this.last : this.byReason.get(reason);
    if (!finding) {
      finding = { reason, count: 0, examples: [] };
      this.byReason.set(reason, finding);
    }
    this.last = finding;
    finding.count += count;
    if (example === undefined) return;
    const { examples } = finding;
    const short = example.slice(0, EXAMPLE_LENGTH);
    if ((examples.length === EXAMPLES && short > examples[EXAMPLES - 1]) || examples.includes(short)) return;
    examples.push(short);
    finding.examples = examples.sort().slice(0, EXAMPLES);
  }

  get total(): number {
    return sumOf(this.byReason.values(), ({ count }) => count);
  }

  list(): Finding[] {
    return [...this.byReason.values()].sort((a, b) => b.count - a.count || (a.reason < b.reason ? -1 : 1));
  }

  /** `3 lines with no figure (a, b)`, or with several reasons `5 lines: 3 with no figure (a, b); 2 with a comment`. */
  describe(noun: string): string {
    const findings = this.list();
    const counted = plural(this.total, noun);
    return findings.length === 1
      ? `${counted} ${reasonOf(findings[0])}`
      : `${counted}: ${findings.map(describeFinding).join('; ')}`;
  }
}

/** A note that starts with "Warning" is a reason to doubt the figures, and is shown before the others. */
export function warningsFirst(all: Iterable<string>): { warnings: string[]; notes: string[] } {
  const notes = [...all].map(printable);
  const warnings = notes.filter((note) => note.startsWith('Warning'));
  return { warnings, notes: [...warnings, ...notes.filter((note) => !warnings.includes(note))] };
}

export function describeFinding(finding: Finding): string {
  return `${formatCount(finding.count)} ${reasonOf(finding)}`;
}

function reasonOf({ reason, examples }: Finding): string {
  return printable(examples.length > 0 ? `${reason} (${examples.join(', ')})` : reason);
}
