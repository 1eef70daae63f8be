// Apart from format.ts, which every command and node loads: string-width is slow to import.
import stringWidth from 'string-width';
import { printable } from './format.js';

/** Plain-text columns, aligned by the width that text takes on a terminal. `align` has a letter a column: `l` or `r`. */
export function formatTable(rows: readonly (readonly string[])[], align: string): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths = [...align].map((_, column) =>
    cells.reduce((most, row) => Math.max(most, stringWidth(row[column] ?? '')), 0),
  );
  const pad = (cell: string, column: number): string => {
    const gap = ' '.repeat(Math.max((widths[column] ?? 0) - stringWidth(cell), 0));
    return align[column] === 'r' ? gap + cell : cell + gap;
  };
  return cells.map((row) => row.map(pad).join('  ').trimEnd());
}
