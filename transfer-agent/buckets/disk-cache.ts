import { createWriteStream, statSync } from 'node:fs';
import { open, readdir, rename, rm, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { ignoreMissing } from '../folder/staging.js';
import type { ByteRange } from '../store/store.js';
import { DiskBudget } from './disk-budget.js';

/** Names whose content never changes. Any other may be overwritten by another VM, so it is always read afresh. */
const IMMUTABLE_NAME = /^[0-9a-f]{32}(?:\.[a-z]+)?$/;
/** No one object may push out more than this share of the cache. */
const LARGEST_SHARE = 0.5;
const TOUCH_INTERVAL_MS = 10_000;
const STAGING_CHECK_MS = 500;

/** Whole objects on a bounded disk that several processes share. A file's modification time is its last use. */
export class DiskCache {
  private readonly cachedFolder: string;
  private readonly staging: string;
  private readonly budget: DiskBudget;
  private stagingTimer?: NodeJS.Timeout;

  constructor(
    folder: string,
    private readonly limitBytes: number,
  ) {
    this.cachedFolder = join(folder, 'cached');
    this.staging = join(folder, 'staging');
    const folders = { cached: this.cachedFolder, staging: this.staging, leases: join(folder, 'leases') };
    this.budget = new DiskBudget(folders, limitBytes);
  }

  /** Arriving objects share the limit with cached ones, so the process that asks for this folder also watches it. */
  get stagingFolder(): string {
    this.stagingTimer ??= setInterval(() => this.budget.yieldToStaging().catch(() => {}), STAGING_CHECK_MS).unref();
    return this.staging;
  }

  admits(name: string, sizeBytes = 0): boolean {
    return IMMUTABLE_NAME.test(name) && sizeBytes <= this.limitBytes * LARGEST_SHARE;
  }

  pathOf(name: string): string | undefined {
    if (!this.admits(name)) return undefined;
    const path = join(this.cachedFolder, name);
    const found = statSync(path, { throwIfNoEntry: false });
    const now = new Date();
    if (found && now.getTime() - found.mtimeMs > TOUCH_INTERVAL_MS) utimes(path, now, now).catch(() => {});
    return found && path;
  }

  async read(name: string, range?: ByteRange): Promise<Readable | undefined> {
    const path = this.pathOf(name);
    return path === undefined ? undefined : (await open(path).catch(ignoreMissing))?.createReadStream(range);
  }

  /** Calls `source` only once there is room. */
  async add(name: string, sizeBytes: number, source: () => Promise<Readable>): Promise<void> {
    await this.budget.spend(sizeBytes, async (unfinishedPath) => {
      const body = await source();
      // Flushed, or a power cut could leave a short file under the final name.
      const file = createWriteStream(unfinishedPath, { flush: true });
      await pipeline(body, file);
      if (file.bytesWritten !== sizeBytes) throw new Error(`Read ${file.bytesWritten} of ${sizeBytes} bytes`);
      await rename(unfinishedPath, join(this.cachedFolder, name));
    });
  }

  names(): Promise<string[]> {
    return readdir(this.cachedFolder);
  }

  async drop(name: string): Promise<void> {
    if (this.admits(name)) await rm(join(this.cachedFolder, name), { force: true });
  }

  async close(): Promise<void> {
    clearInterval(this.stagingTimer);
    await this.budget.close();
  }
}
