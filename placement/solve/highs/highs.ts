import type { Highs, ModelData } from 'highs';

let loading: Promise<Highs> | undefined;

/** Compiles the WebAssembly on first use. The package's types describe CommonJS, though it is loaded as a module. */
export function loadHighs(): Promise<Highs> {
  loading ??= import('highs').then((module) => (module.default as unknown as () => Promise<Highs>)());
  return loading;
}

export type Term = readonly [column: number, coefficient: number];

/** A program to minimise, built a column and a row at a time, in HiGHS's sparse form. */
export class SparseModel {
  private readonly columns: { cost: number; lower: number; upper: number; isInteger: boolean }[] = [];
  private readonly rowLower: number[] = [];
  private readonly rowUpper: number[] = [];
  private readonly starts = [0];
  private readonly indices: number[] = [];
  private readonly values: number[] = [];

  /** Returns its index. By default it is binary. */
  addColumn(cost: number, { lower = 0, upper = 1, isInteger = true } = {}): number {
    return this.columns.push({ cost, lower, upper, isInteger }) - 1;
  }

  addCost(column: number, cost: number): void {
    this.columns[column].cost += cost;
  }

  /** Returns its index. A column may be in `terms` only once. */
  addRow(lower: number, upper: number, terms: Iterable<Term>): number {
    for (const [column, coefficient] of terms) {
      this.indices.push(column);
      this.values.push(coefficient);
    }
    this.starts.push(this.indices.length);
    this.rowLower.push(lower);
    return this.rowUpper.push(upper) - 1;
  }

  toModelData(): ModelData {
    const { columns, rowLower, rowUpper, starts, indices, values } = this;
    const size = { numCols: columns.length, numRows: rowLower.length };
    return {
      ...size,
      colCost: columns.map(({ cost }) => cost),
      colLower: columns.map(({ lower }) => lower),
      colUpper: columns.map(({ upper }) => upper),
      integrality: Int32Array.from(columns, ({ isInteger }) => Number(isInteger)),
      rowLower,
      rowUpper,
      matrix: { format: 'csr', ...size, starts, indices, values },
    };
  }
}
