/**
 * Appends to a file past the page cache (`O_DIRECT`). That spares the kernel a new page for every 4 KiB, and pushes no
 * other file out of memory. Such writes must start and end on a page, both in the file and in memory.
 */
import { closeSync, constants, openSync } from 'node:fs';
import { KiB, MiB } from '../../base/units.js';
import { writev } from '../folder/descriptors.js';
import { loadFfi } from '../native/ffi.js';

const PAGE_BYTES = 4 * KiB;
const BUFFER_BYTES = 4 * MiB;

export class DirectFile {
  private heldBytes = 0;

  private constructor(
    private readonly fd: number,
    private readonly buffer: Buffer,
  ) {}

  /** Undefined where the system, the file system or the file's length does not allow it. */
  static open(path: string, lengthBytes: number): DirectFile | undefined {
    const ffi = loadFfi();
    if (typeof ffi === 'string' || lengthBytes % PAGE_BYTES !== 0) return undefined;
    const memory = Buffer.allocUnsafeSlow(BUFFER_BYTES + PAGE_BYTES);
    const start = PAGE_BYTES - (ffi.addressOf(memory) % PAGE_BYTES);
    try {
      const fd = openSync(path, constants.O_WRONLY | constants.O_APPEND | constants.O_DIRECT);
      return new DirectFile(fd, memory.subarray(start, start + BUFFER_BYTES));
    } catch {
      return undefined;
    }
  }

  /**
   * Writes each time that its buffer is full. Where a write fails or is cut short, it stops and returns the bytes that it
   * did not take: after `close`, a plain write then either works or says why not.
   */
  async append(chunks: Buffer[]): Promise<Buffer[]> {
    for (const [index, chunk] of chunks.entries()) {
      for (let at = 0; at < chunk.length; ) {
        if (this.heldBytes === BUFFER_BYTES && !(await this.write()))
          return [chunk.subarray(at), ...chunks.slice(index + 1)];
        const copied = chunk.copy(this.buffer, this.heldBytes, at);
        this.heldBytes += copied;
        at += copied;
      }
    }
    return [];
  }

  /** Returns what it has taken and not written. */
  close(): Buffer {
    closeSync(this.fd);
    return this.buffer.subarray(0, this.heldBytes);
  }

  private async write(): Promise<boolean> {
    const { bytesWritten } = await writev(this.fd, [this.buffer]).catch(() => ({ bytesWritten: 0 }));
    this.buffer.copyWithin(0, bytesWritten);
    this.heldBytes -= bytesWritten;
    return this.heldBytes === 0;
  }
}
