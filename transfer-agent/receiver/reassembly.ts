import { Waiter } from '../../base/waiter.js';
import { Blocks, placeInBlock } from '../wire/blocks.js';
import { BLOCK_BYTES } from '../wire/limits.js';

/** Far more than loss can make in one window; it bounds what a sender of scattered single bytes can cost. */
const MAX_ISLANDS = 2 ** 17;

/** Puts the stream back in order. Its window moves only as fast as it is read, which is how a slow disk slows the sender. */
export class Reassembly {
  contiguousBytes = 0;
  /** The end of the furthest piece that has arrived. */
  furthestBytes = 0;
  windowEndBytes = 0;
  private wakeAtBytes = 0;
  private readBytes = 0;
  private releasedBytes = 0;
  private readonly blocks = new Blocks();
  /** What has arrived beyond the first gap: disjoint, not touching, and in order. */
  private readonly islands: { start: number; end: number }[] = [];
  private readonly waiter = new Waiter();

  /** The room that the sender has been granted, filled or not: the most that this stream can hold in memory. */
  get windowBytes(): number {
    return this.windowEndBytes - this.releasedBytes;
  }

  /** The window never shrinks, since the sender may have used it. */
  openWindow(windowBytes: number): void {
    this.windowEndBytes = Math.max(this.windowEndBytes, this.releasedBytes + windowBytes);
    this.blocks.shrinkTo(this.windowBytes);
  }

  /** False where the piece is outside the window or crosses a block. */
  insert(offset: number, source: Buffer, sourceAt: number, bytes: number): boolean {
    if (!this.takes(offset, bytes)) return false;
    // Bytes that may be on their way to the disk, already hashed, are never written again.
    const [start, end] = [Math.max(offset, this.contiguousBytes), offset + bytes];
    if (start >= end) return true;
    source.copy(this.blocks.at(start), placeInBlock(start), sourceAt + start - offset, sourceAt + bytes);
    this.markArrived(start, end);
    return true;
  }

  /**
   * For a piece beyond all that has arrived, the block that it belongs in. Whatever is written there counts for nothing
   * until `markArrived`, so a datagram can be decrypted into place before it is known to be authentic.
   */
  blockForNew(offset: number, bytes: number): Buffer | undefined {
    return offset >= this.furthestBytes && this.takes(offset, bytes) ? this.blocks.at(offset) : undefined;
  }

  markArrived(start: number, end: number): void {
    this.furthestBytes = Math.max(this.furthestBytes, end);
    if (start > this.contiguousBytes) this.addIsland(start, end);
    else this.advance(end);
  }

  /**
   * Between 1 and `maxBytes` of what comes next, once `leastBytes` have arrived. The views are good until `release`.
   * Waking the reader for each few datagrams would cost more than reading them.
   */
  async read(maxBytes: number, leastBytes = 1): Promise<Buffer> {
    this.wakeAtBytes = this.readBytes + Math.max(1, Math.min(leastBytes, maxBytes));
    await this.waiter.until(() => this.contiguousBytes >= this.wakeAtBytes);
    const view = this.blocks.view(this.readBytes, Math.min(maxBytes, this.availableBytes));
    this.readBytes += view.length;
    return view;
  }

  async readCopy(bytes: number): Promise<Buffer> {
    const copy = Buffer.allocUnsafe(bytes);
    for (let at = 0; at < bytes; ) at += (await this.read(bytes - at)).copy(copy, at);
    return copy;
  }

  /** Rejects once the session has failed: for long work that reads nothing. */
  checkOpen(): Promise<void> {
    return this.waiter.until(() => true);
  }

  get availableBytes(): number {
    return this.contiguousBytes - this.readBytes;
  }

  /** Gives back all that has been read. */
  release(): void {
    this.releasedBytes = this.readBytes;
    this.blocks.releaseBelow(this.readBytes);
  }

  fail(error: Error): void {
    this.waiter.fail(error);
  }

  private takes(offset: number, bytes: number): boolean {
    const tooMany = this.islands.length >= MAX_ISLANDS && offset > this.contiguousBytes;
    return offset + bytes <= this.windowEndBytes && placeInBlock(offset) + bytes <= BLOCK_BYTES && !tooMany;
  }

  private advance(end: number): void {
    const { islands } = this;
    this.contiguousBytes = end;
    let joined = 0;
    for (; joined < islands.length && islands[joined].start <= this.contiguousBytes; joined++) {
      this.contiguousBytes = Math.max(this.contiguousBytes, islands[joined].end);
    }
    if (joined > 0) islands.splice(0, joined);
    if (this.contiguousBytes >= this.wakeAtBytes) this.waiter.notify();
  }

  private addIsland(start: number, end: number): void {
    const { islands } = this;
    const last = islands.length > 0 ? islands[islands.length - 1] : undefined;
    if (last?.end === start) {
      last.end = end;
      return;
    }
    let first = 0;
    for (let high = islands.length; first < high; ) {
      const middle = (first + high) >>> 1;
      if (islands[middle].end < start) first = middle + 1;
      else high = middle;
    }
    const merged = { start, end };
    let after = first;
    for (; after < islands.length && islands[after].start <= end; after++) {
      merged.start = Math.min(merged.start, islands[after].start);
      merged.end = Math.max(merged.end, islands[after].end);
    }
    islands.splice(first, after - first, merged);
  }
}
