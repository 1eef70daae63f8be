import { MiB } from '../../base/units.js';
import { Waiter } from '../../base/waiter.js';
import { Blocks } from '../wire/blocks.js';
import { BLOCK_BYTES } from '../wire/limits.js';

const READ_AHEAD_BYTES = 12 * MiB;

/** The stream, from the first byte that the receiver lacks to the last that has been read. */
export class SendBuffer {
  readonly blocks = new Blocks();
  /** acknowledgedBytes ≤ sentBytes ≤ writtenBytes */
  acknowledgedBytes = 0;
  sentBytes = 0;
  writtenBytes = 0;
  ended = false;
  private readonly waiter = new Waiter();

  /** Copies the chunks in, then waits for room for more. */
  write(...chunks: Buffer[]): Promise<void> {
    for (const chunk of chunks) {
      for (let start = 0; start < chunk.length; ) {
        const copied = chunk.copy(this.blocks.at(this.writtenBytes), this.writtenBytes % BLOCK_BYTES, start);
        start += copied;
        this.writtenBytes += copied;
      }
    }
    return this.waiter.until(() => this.hasRoom());
  }

  markSent(bytes: number): void {
    this.sentBytes += bytes;
    if (this.hasRoom()) this.waiter.notify();
  }

  acknowledge(offset: number): void {
    this.acknowledgedBytes = offset;
    this.blocks.releaseBelow(offset);
  }

  fail(error: Error): void {
    this.waiter.fail(error);
  }

  private hasRoom(): boolean {
    return this.writtenBytes - this.sentBytes < READ_AHEAD_BYTES;
  }
}
