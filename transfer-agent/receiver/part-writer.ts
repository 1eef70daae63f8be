import { closeSync, constants, ftruncateSync, writeFileSync } from 'node:fs';
import { MiB } from '../../base/units.js';
import { close, syncData, writeAll, writev } from '../folder/descriptors.js';
import { openStaged } from '../folder/staging.js';
import type { Writer } from './bodies.js';
import { DirectFile } from './direct-file.js';

/** Up to this size, a trip to the thread pool costs more than writing to the page cache does. */
const SMALL_BYTES = MiB;
/** Syncing as it goes keeps the last sync short, and holds the transfer to the disk's real speed. */
const SYNC_EVERY_BYTES = 32 * MiB;
/** A smaller file gains too little from bypassing the page cache. */
const DIRECT_FROM_BYTES = 16 * MiB;

interface PartOptions {
  isWriteOnly?: boolean;
  /** Called each time that more of the file can be read. */
  onLength(lengthBytes: number): void;
}

const bytesIn = (chunks: Buffer[]): number => chunks.reduce((sum, chunk) => sum + chunk.length, 0);

/** Writes a staged file strictly in order, so that whatever a crash leaves is a start to resume from. */
export class PartWriter implements Writer {
  private readonly fd: number;
  private readonly small: boolean;
  private readonly onLength: PartOptions['onLength'];
  private direct?: DirectFile;
  private unsyncedBytes = 0;
  private syncing?: Promise<void>;

  /** With `lengthBytes`, the file is there and has that many. */
  constructor(
    path: string,
    sizeBytes: number,
    private lengthBytes: number,
    { isWriteOnly, onLength }: PartOptions,
  ) {
    this.onLength = onLength;
    const { O_WRONLY, O_CREAT, O_APPEND, O_TRUNC } = constants;
    this.fd = openStaged(path, O_WRONLY | O_CREAT | O_APPEND | (lengthBytes > 0 ? 0 : O_TRUNC));
    this.small = sizeBytes <= SMALL_BYTES;
    if (isWriteOnly && sizeBytes >= DIRECT_FROM_BYTES) this.direct = DirectFile.open(path, lengthBytes);
  }

  async append(chunks: Buffer[]): Promise<void> {
    const bytes = bytesIn(chunks);
    this.lengthBytes += bytes;
    if (this.small || chunks.length === 0) {
      for (const chunk of chunks) writeFileSync(this.fd, chunk);
      return this.onLength(this.lengthBytes);
    }
    const left = this.direct ? await this.direct.append(chunks) : chunks;
    if (left.length > 0) await this.writePlainly(left);
    if (!this.direct) this.onLength(this.lengthBytes);
    this.unsyncedBytes += bytes;
    if (this.unsyncedBytes < SYNC_EVERY_BYTES) return;
    await this.syncing;
    this.unsyncedBytes = 0;
    this.syncing = syncData(this.fd);
    // It is awaited at the next sync or on closing.
    this.syncing.catch(() => {});
  }

  async appendHole(bytes: number): Promise<void> {
    if (this.direct) await this.writePlainly([]);
    this.lengthBytes += bytes;
    ftruncateSync(this.fd, this.lengthBytes);
    this.onLength(this.lengthBytes);
  }

  async close(): Promise<void> {
    if (this.small) return closeSync(this.fd);
    const ended = await Promise.allSettled([this.syncing, this.direct && this.writePlainly([])]);
    await close(this.fd);
    for (const result of ended) if (result.status === 'rejected') throw result.reason;
  }

  /** Through the page cache, as all later writes then are. */
  private async writePlainly(chunks: Buffer[]): Promise<void> {
    const { direct } = this;
    this.direct = undefined;
    const all = direct ? [...(await direct.close()), ...chunks] : chunks;
    const { bytesWritten } = await writev(this.fd, all);
    // A disk that fills up cuts a write short; only the next write says why.
    if (bytesWritten < bytesIn(all)) await writeAll(this.fd, Buffer.concat(all).subarray(bytesWritten));
  }
}
