import { hash32 } from '../../base/hash32.js';

/** Finds an object by its path. For millions of paths it is quicker and smaller than a Map. */
export class PathIndex {
  /** A hash table with linear probing. Each row has a hash, and one more than its object; 0 where it is empty. */
  private readonly rows: Uint32Array;

  constructor(readonly paths: readonly string[]) {
    this.rows = new Uint32Array(2 * 2 ** Math.ceil(Math.log2(1.5 * paths.length + 1)));
    for (let object = 0; object < paths.length; object++) {
      const hash = hash32(paths[object]);
      const row = this.rowOf(paths[object], hash);
      this.rows[row] = hash;
      this.rows[row + 1] = object + 1;
    }
  }

  get(path: string): number | undefined {
    const found = this.rows[this.rowOf(path, hash32(path)) + 1];
    return found === 0 ? undefined : found - 1;
  }

  /** The row that has the path, or else the empty one where it belongs. */
  private rowOf(path: string, hash: number): number {
    const { rows, paths } = this;
    let row = (hash << 1) & (rows.length - 1);
    while (rows[row + 1] !== 0 && (rows[row] !== hash || paths[rows[row + 1] - 1] !== path))
      row = (row + 2) & (rows.length - 1);
    return row;
  }
}
