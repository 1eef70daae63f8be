import { formatTable } from '../../base/table.js';
import type { SolveResult } from '../paper/solve.js';

const amount = new Intl.NumberFormat('en-US', {
  maximumFractionDigits: 3,
  maximumSignificantDigits: 6,
  roundingPriority: 'morePrecision',
} as Intl.NumberFormatOptions);

export function renderResult({ cost, lowerBound, placement }: SolveResult): string {
  const verdict =
    lowerBound >= cost ? 'proven optimal' : `and no placement costs less than ${amount.format(lowerBound)}`;
  const rows = Object.entries(placement).map(([content, servers]) => [content, servers.join(' ')]);
  return [`Cost ${amount.format(cost)}, ${verdict}.`, '', ...formatTable([['Content', 'Servers'], ...rows], 'll')].join(
    '\n',
  );
}
