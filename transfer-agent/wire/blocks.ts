import { BLOCK_BYTES } from './limits.js';

/** `offset % BLOCK_BYTES`, which V8 works out far more slowly once the offset is past 2 GiB. */
export const placeInBlock = (offset: number): number => offset & (BLOCK_BYTES - 1);

/** The part of a stream that is in memory. Released blocks are kept for reuse, until `shrinkTo` frees them. */
export class Blocks {
  private readonly held = new Map<number, Buffer>();
  private readonly spare: Buffer[] = [];
  private firstHeld = 0;
  /** Spares most datagrams a look-up. */
  private last?: { index: number; block: Buffer };

  /** The block that holds `offset`, which is at `placeInBlock(offset)` in it. */
  at(offset: number): Buffer {
    const index = Math.floor(offset / BLOCK_BYTES);
    if (this.last?.index === index) return this.last.block;
    let block = this.held.get(index);
    if (!block) {
      block = this.spare.pop() ?? Buffer.allocUnsafeSlow(BLOCK_BYTES);
      this.held.set(index, block);
    }
    this.last = { index, block };
    return block;
  }

  /** At most `maxBytes` from `offset`, and fewer where its block ends first. */
  view(offset: number, maxBytes: number): Buffer {
    const start = placeInBlock(offset);
    return this.at(offset).subarray(start, start + maxBytes);
  }

  releaseBelow(offset: number): void {
    for (; (this.firstHeld + 1) * BLOCK_BYTES <= offset; this.firstHeld++) {
      const block = this.held.get(this.firstHeld);
      if (block) this.spare.push(block);
      this.held.delete(this.firstHeld);
      this.last = undefined;
    }
  }

  /** Frees the spare blocks that a window of this size cannot need. */
  shrinkTo(windowBytes: number): void {
    const neededBlocks = Math.ceil(windowBytes / BLOCK_BYTES) + 1;
    this.spare.splice(Math.max(neededBlocks - this.held.size, 0));
  }
}
