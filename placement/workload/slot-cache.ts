/**
 * Remembers the slots of the first URLs that are met, which in a log are mostly the popular ones. Decoding a URL and
 * looking it up in a Map is the slowest step of reading a line; this does neither, and makes no string.
 */
import { MiB } from '../../base/units.js';
import type { Spelling } from './formats/input.js';
import { type ObjectIndex, UNMATCHED } from './objects.js';

const ROWS = 2 ** 18;
const MOST_URLS = ROWS / 2;
const MOST_CHARACTERS = 8 * MiB;
/** URLs that were made to collide are only not remembered. */
const MOST_PROBES = 8;
const QUERY = '?'.charCodeAt(0);
const [HASH, START, END, SLOT, WIDTH] = [0, 1, 2, 3, 4];

export class SlotCache {
  /** A hash table with linear probing. A row whose END is 0 is empty. */
  private readonly rows = new Int32Array(ROWS * WIDTH);
  /** The remembered URLs end to end, and after them the one that is being looked up. */
  private readonly characters = new Uint8Array(MOST_CHARACTERS);
  private used = 0;
  private count = 0;

  /** For a spelling in which a query is no part of the path. */
  constructor(
    private readonly objects: ObjectIndex,
    private readonly spelling: Spelling,
  ) {}

  slotOf(url: string): number {
    const { rows, characters, used } = this;
    if (used + url.length > MOST_CHARACTERS) return this.objects.slotOf(url, this.spelling);
    let hash = 0;
    let length = 0;
    let allBits = 0;
    for (; length < url.length; length++) {
      const code = url.charCodeAt(length);
      if (code === QUERY) break;
      characters[used + length] = code;
      allBits |= code;
      hash = Math.imul(hash ^ code, 0x01000193);
    }
    const fits = length > 0 && allBits <= 0xff;

    for (let probe = 0; fits && probe < MOST_PROBES; probe++) {
      const row = (((hash ^ (hash >>> 15)) + probe) & (ROWS - 1)) * WIDTH;
      if (rows[row + END] === 0) return this.remember(url, row, hash, length);
      const start = rows[row + START];
      if (rows[row + HASH] !== hash || rows[row + END] - start !== length) continue;
      let same = 0;
      while (same < length && characters[start + same] === characters[used + same]) same++;
      if (same === length) return rows[row + SLOT];
    }
    return this.objects.slotOf(url, this.spelling);
  }

  private remember(url: string, row: number, hash: number, length: number): number {
    const slot = this.objects.slotOf(url, this.spelling);
    // Room is left for looking up a long URL.
    if (slot === UNMATCHED || this.count === MOST_URLS || this.used > MOST_CHARACTERS - MiB) return slot;
    this.rows[row + HASH] = hash;
    this.rows[row + START] = this.used;
    this.rows[row + END] = this.used + length;
    this.rows[row + SLOT] = slot;
    this.used += length;
    this.count++;
    return slot;
  }
}
