/**
 * Lets concurrent misses share one fetch. The fastest reader sets its pace; the chunks that slower ones still need
 * wait in a bounded window. A reader that falls out of the window gets an error, and resumes with a fetch of its own.
 */
import { KiB, MiB } from '../../base/units.js';
import type { ByteRange } from '../../transfer-agent/store/store.js';
import type { Fetched } from '../peers/forwarder.js';

const WINDOW_BYTES = 16 * MiB;
/** For all windows together. Past it, each shrinks to the minimum. */
const BUDGET_BYTES = 32 * MiB;
const MIN_WINDOW_BYTES = 64 * KiB;
/** The start of a body is kept this long for clients that are about to ask. */
const LATECOMER_MS = 1000;

export interface Joined extends Fetched {
  /** True where another request began the fetch. */
  collapsed: boolean;
}

interface Reader {
  position: number;
}

interface Budget {
  usedBytes: number;
}

class SharedFetch {
  readonly #source: Promise<Fetched>;
  readonly #end: number;
  readonly #budget: Budget;
  readonly #onEnd: () => void;
  readonly #readers = new Set<Reader>();
  /** The window: these chunks hold the bytes from `#base` up to `#frontier`. */
  readonly #chunks: { start: number; bytes: Buffer }[] = [];
  #base: number;
  #frontier: number;
  #pulling: Promise<void> | undefined;
  #failed = false;
  #keepsStart = true;
  #latecomerTimer: NodeJS.Timeout | undefined;

  constructor(source: Promise<Fetched>, range: ByteRange, budget: Budget, onEnd: () => void) {
    this.#source = source;
    this.#base = this.#frontier = range.start;
    this.#end = range.end;
    this.#budget = budget;
    this.#onEnd = onEnd;
  }

  covers(range: ByteRange): boolean {
    return !this.#failed && range.start >= this.#base && range.start <= this.#frontier && range.end <= this.#end;
  }

  async join(range: ByteRange): Promise<Fetched> {
    const reader = { position: range.start };
    this.#readers.add(reader);
    const close = (): void => this.#leave(reader);
    try {
      const { hops } = await this.#source;
      this.#latecomerTimer ??= setTimeout(() => this.#closeToLatecomers(), LATECOMER_MS);
      return { hops, body: { read: () => this.#read(reader, range.end), close } };
    } catch (error) {
      this.#failed = true;
      close();
      throw error;
    }
  }

  #closeToLatecomers(): void {
    this.#keepsStart = false;
    this.#trim();
  }

  async #read(reader: Reader, end: number): Promise<Buffer | undefined> {
    if (reader.position > end) return undefined;
    while (reader.position === this.#frontier) {
      this.#pulling ??= this.#pull();
      await this.#pulling;
    }
    const chunk = this.#chunks.findLast(({ start }) => start <= reader.position);
    if (!chunk) throw new Error('This reader fell behind the shared fetch.');
    const bytes = chunk.bytes.subarray(reader.position - chunk.start, end + 1 - chunk.start);
    reader.position += bytes.length;
    return bytes;
  }

  /** A failed pull stays in `#pulling`, so every reader that reaches the frontier learns of it. */
  async #pull(): Promise<void> {
    try {
      const { body } = await this.#source;
      this.#trim();
      const bytes = await body.read();
      if (!bytes || this.#readers.size === 0) throw new Error('The body ended early.');
      this.#chunks.push({ start: this.#frontier, bytes });
      this.#frontier += bytes.length;
      this.#budget.usedBytes += bytes.length;
      // Reading the end frees the connection for the next request; closing short of it would destroy it.
      if (this.#frontier > this.#end) await body.read().catch(() => {});
      this.#pulling = undefined;
    } catch (error) {
      this.#failed = true;
      throw error;
    }
  }

  #trim(): void {
    let needed = this.#keepsStart ? this.#base : Infinity;
    for (const { position } of this.#readers) if (position >= this.#base) needed = Math.min(needed, position);
    while (this.#chunks.length > 0) {
      const { length } = this.#chunks[0].bytes;
      const windowBytes = this.#budget.usedBytes > BUDGET_BYTES ? MIN_WINDOW_BYTES : WINDOW_BYTES;
      if (this.#base + length > needed && this.#frontier - this.#base <= windowBytes) return;
      this.#chunks.shift();
      this.#base += length;
      this.#budget.usedBytes -= length;
    }
  }

  #leave(reader: Reader): void {
    if (!this.#readers.delete(reader) || this.#readers.size > 0) return;
    clearTimeout(this.#latecomerTimer);
    this.#closeToLatecomers();
    this.#source.then(({ body }) => body.close()).catch(() => {});
    this.#onEnd();
  }
}

export class SharedFetches {
  readonly #byHash = new Map<string, Set<SharedFetch>>();
  readonly #budget: Budget = { usedBytes: 0 };

  /** Joins a fetch of this content whose window holds the start of `range`, or else begins one with `start`. */
  async open(sha256: string, range: ByteRange, start: () => Promise<Fetched>): Promise<Joined> {
    const fetches = this.#byHash.get(sha256) ?? new Set();
    this.#byHash.set(sha256, fetches);
    for (const fetch of fetches) if (fetch.covers(range)) return { ...(await fetch.join(range)), collapsed: true };
    const fetch = new SharedFetch(start(), range, this.#budget, () => {
      fetches.delete(fetch);
      if (fetches.size === 0) this.#byHash.delete(sha256);
    });
    fetches.add(fetch);
    return { ...(await fetch.join(range)), collapsed: false };
  }
}
