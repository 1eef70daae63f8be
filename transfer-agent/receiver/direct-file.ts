/**
 * Appends to a file past the page cache (`O_DIRECT`). That spares the kernel a new page for every 4 KiB, and pushes no
 * other file out of memory. Such writes must start and end on a page, both in the file and in memory.
 */
import { closeSync, constants, openSync, statfsSync } from 'node:fs';
import { KiB, MiB } from '../../base/units.js';
import { writev } from '../folder/descriptors.js';
import { loadFfi } from '../native/ffi.js';

const PAGE_BYTES = 4 * KiB;
/** There are two: one is filled while the other is written. */
const BUFFER_BYTES = 2 * MiB;
/** A file system in memory takes the flag but has no cache to pass, so the buffers would only add a copy. */
const TMPFS = 0x01021994;

export class DirectFile {
  private heldBytes = 0;
  /** The last write. It resolves to the bytes that it failed to write. */
  private writing: Promise<Buffer> = Promise.resolve(Buffer.alloc(0));

  private constructor(
    private readonly fd: number,
    private buffers: [filling: Buffer, other: Buffer],
  ) {}

  /** Undefined where the system, the file system or the file's length does not allow it. */
  static open(path: string, lengthBytes: number): DirectFile | undefined {
    const ffi = loadFfi();
    if (typeof ffi === 'string' || lengthBytes % PAGE_BYTES !== 0) return undefined;
    const memory = Buffer.allocUnsafeSlow(2 * BUFFER_BYTES + PAGE_BYTES);
    const start = PAGE_BYTES - (ffi.addressOf(memory) % PAGE_BYTES);
    const bufferAt = (at: number): Buffer => memory.subarray(at, at + BUFFER_BYTES);
    try {
      if (statfsSync(path).type === TMPFS) return undefined;
      const fd = openSync(path, constants.O_WRONLY | constants.O_APPEND | constants.O_DIRECT);
      return new DirectFile(fd, [bufferAt(start), bufferAt(start + BUFFER_BYTES)]);
    } catch {
      return undefined;
    }
  }

  /**
   * Writes each time that a buffer is full. Where a write fails or is cut short, it stops and returns the bytes that it
   * did not take: after `close`, a plain write then either works or says why not.
   */
  async append(chunks: Buffer[]): Promise<Buffer[]> {
    for (const [index, chunk] of chunks.entries()) {
      for (let at = 0; at < chunk.length; ) {
        if (this.heldBytes === BUFFER_BYTES && !(await this.startWrite()))
          return [chunk.subarray(at), ...chunks.slice(index + 1)];
        const copied = chunk.copy(this.buffers[0], this.heldBytes, at);
        this.heldBytes += copied;
        at += copied;
      }
    }
    return [];
  }

  /** Returns what it has taken and not written. */
  async close(): Promise<Buffer[]> {
    const unwritten = await this.writing;
    closeSync(this.fd);
    return [unwritten, this.buffers[0].subarray(0, this.heldBytes)];
  }

  /** False where the write before it has failed. */
  private async startWrite(): Promise<boolean> {
    if ((await this.writing).length > 0) return false;
    const [full, other] = this.buffers;
    this.writing = writev(this.fd, [full]).then(
      ({ bytesWritten }) => full.subarray(bytesWritten),
      () => full,
    );
    this.buffers = [other, full];
    this.heldBytes = 0;
    return true;
  }
}
