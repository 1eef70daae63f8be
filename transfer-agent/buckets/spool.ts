/**
 * Keeps the newest bytes of an upload in a file that it overwrites in a ring. A bucket shows an object only once it is
 * whole, so this is where a site reads one that it passes on meanwhile.
 */
import { type FileHandle, mkdir, open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { MiB } from '../../base/units.js';
import { scratchPartName } from '../receiver/parts.js';
import type { Staged } from '../store/store.js';

/** A reader that falls further behind than the ring is long must wait for the whole object. */
const RING_BYTES = { least: MiB, most: 1024 * MiB };

export class Spool {
  private readonly file: string;
  private readonly ringBytes: number;
  private opened?: Promise<FileHandle>;
  private isStopped: boolean;
  private end = 0;

  constructor(
    private readonly folder: string,
    roomBytes: number,
    private readonly onStaged: (staged: Staged) => void,
  ) {
    this.file = join(folder, scratchPartName());
    this.ringBytes = Math.floor(Math.min(roomBytes, RING_BYTES.most));
    this.isStopped = this.ringBytes < RING_BYTES.least;
  }

  /** The same chunks. The upload does not depend on the spool, so a disk that fails or fills only stops the spool. */
  async *keeping(chunks: AsyncIterable<Buffer | string>): AsyncGenerator<Buffer> {
    for await (const piece of chunks) {
      const chunk = typeof piece === 'string' ? Buffer.from(piece) : piece;
      await this.write(chunk).catch(() => {
        this.isStopped = true;
      });
      yield chunk;
    }
  }

  async close(): Promise<void> {
    this.isStopped = true;
    await this.opened?.then((handle) => handle.close()).catch(() => {});
    await rm(this.file, { force: true }).catch(() => {});
  }

  private async write(chunk: Buffer): Promise<void> {
    const { file, ringBytes } = this;
    for (let done = 0; done < chunk.length && !this.isStopped; ) {
      this.opened ??= mkdir(this.folder, { recursive: true, mode: 0o700 }).then(() => open(file, 'wx'));
      const at = this.end % ringBytes;
      const bytes = Math.min(chunk.length - done, ringBytes - at);
      const start = Math.max(0, this.end + bytes - ringBytes);
      // Readers hear what is about to be overwritten before it is.
      this.onStaged({ file, ringBytes, start, end: this.end });
      const { bytesWritten } = await (await this.opened).write(chunk, done, bytes, at);
      done += bytesWritten;
      this.end += bytesWritten;
      this.onStaged({ file, ringBytes, start, end: this.end });
    }
  }
}
