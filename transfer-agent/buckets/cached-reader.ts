import { addAbortSignal, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { LRUCache } from 'lru-cache';
import { MiB } from '../../base/units.js';
import type { ByteRange } from '../store/store.js';
import type { Download } from './bucket.js';
import type { DiskCache } from './disk-cache.js';

/** An object up to this size is cached from the download that serves it. */
const SMALL_BYTES = 2 * MiB;
const MAX_SMALL_FILLS = 32;
const MAX_LARGE_FILLS = 2;

/**
 * Reads from the disk, else from the bucket; a reader never waits for the cache to fill. A large object is cached only
 * once more than its size has been asked for, so one download or a few seeks push nothing out.
 */
export class CachedReader {
  private readonly askedBytes = new LRUCache<string, number>({ max: 20_000 });
  private readonly smallFills = new Map<string, Promise<void>>();
  private readonly largeFills = new Map<string, Promise<void>>();
  private readonly closing = new AbortController();

  constructor(
    private readonly cache: DiskCache,
    private readonly download: (name: string, range?: ByteRange) => Promise<Download>,
  ) {}

  async read(name: string, range?: ByteRange): Promise<Readable> {
    const cached = await this.cache.read(name, range);
    if (cached) return cached;
    const { body, sizeBytes } = await this.download(name, range);
    if (!this.cache.admits(name, sizeBytes)) return body;

    const bodyBytes = range ? Math.min(range.end + 1, sizeBytes) - range.start : sizeBytes;
    if (bodyBytes === sizeBytes && sizeBytes <= SMALL_BYTES) {
      const content = await buffer(body);
      const replay = (): Readable => Readable.from([content], { objectMode: false });
      this.fill(this.smallFills, MAX_SMALL_FILLS, name, sizeBytes, async () => replay());
      return replay();
    }

    const askedBytes = (this.askedBytes.get(name) ?? 0) + bodyBytes;
    this.askedBytes.set(name, askedBytes);
    if (askedBytes > sizeBytes) {
      this.fill(this.largeFills, MAX_LARGE_FILLS, name, sizeBytes, async () => {
        this.askedBytes.delete(name);
        return addAbortSignal(this.closing.signal, (await this.download(name)).body);
      });
    }
    return body;
  }

  /** Drops the cached copy, and one that this process is still writing. */
  async forget(name: string): Promise<void> {
    await Promise.all([this.smallFills.get(name), this.largeFills.get(name)]);
    await this.cache.drop(name);
  }

  async close(): Promise<void> {
    this.closing.abort();
    await Promise.all([...this.smallFills.values(), ...this.largeFills.values()]);
  }

  private fill(
    fills: Map<string, Promise<void>>,
    limit: number,
    name: string,
    sizeBytes: number,
    source: () => Promise<Readable>,
  ): void {
    if (fills.has(name) || fills.size >= limit || this.closing.signal.aborted) return;
    // A failed fill costs only another read from the bucket.
    const filled = this.cache.add(name, sizeBytes, source).catch(() => {});
    fills.set(
      name,
      filled.finally(() => fills.delete(name)),
    );
  }
}
