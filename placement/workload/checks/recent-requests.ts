/** Finds a line that a log service delivered twice, by its request's id. */
import type { LogEntry } from '../formats/input.js';
import { hashText, mix } from './hash.js';

/** At least this many of the latest requests are remembered, and at most twice as many. */
const REMEMBERED = 2 ** 15;
const SLOTS = 4 * REMEMBERED;

export class RecentRequests {
  /** Hash tables with linear probing, in which 0 is empty. The newer one replaces the older when it is full. */
  private newer = new Int32Array(0);
  private older = new Int32Array(0);
  private count = REMEMBERED;

  /** A client may reuse an id, so a copy must also have the same time, object, client and bytes. */
  isCopy(id: string, { timeMs, bytes }: LogEntry, slot: number, clientHash: number): boolean {
    if (this.count === REMEMBERED) {
      const spare = this.older.length > 0 ? this.older.fill(0) : new Int32Array(SLOTS);
      [this.older, this.newer, this.count] = [this.newer, spare, 0];
    }
    const idHash = hashText(id);
    // Two hashes of the same parts in opposite orders, so that both seldom collide at once, even where all ids are alike.
    const start = mix(mix(mix(mix(idHash, timeMs), slot), clientHash), bytes);
    const check = mix(mix(mix(mix(bytes, clientHash), slot), timeMs), idHash) || 1;
    if (this.older.length > 0 && this.older[find(this.older, start, check)] === check) return true;
    const at = find(this.newer, start, check);
    if (this.newer[at] === check) return true;
    this.newer[at] = check;
    this.count++;
    return false;
  }
}

/** The slot that has the value, or the empty one where it belongs. */
function find(table: Int32Array, start: number, check: number): number {
  let at = start & (SLOTS - 1);
  while (table[at] !== 0 && table[at] !== check) at = (at + 1) & (SLOTS - 1);
  return at;
}
