import { LRUCache } from 'lru-cache';
import { KiB, MiB } from '../../base/units.js';
import type { ByteRange, StoredObject } from '../../transfer-agent/store/store.js';
import type { Body } from '../http/body.js';

const MAX_OBJECT_BYTES = 2 * MiB;
const ENTRY_OVERHEAD_BYTES = 1 * KiB;

/** Small, verified objects by their hash, which never goes stale. */
export class MemoryCache {
  readonly capacityBytes: number;
  readonly #objects: LRUCache<string, Buffer>;
  readonly #loading = new Map<string, Promise<Buffer>>();
  /** Slow clients keep an object alive after it is evicted, so those in use are bounded too. */
  readonly #readers = new Map<Buffer, number>();
  #pinnedBytes = 0;

  constructor(capacityBytes: number) {
    this.capacityBytes = capacityBytes;
    this.#objects = new LRUCache({
      maxSize: Math.max(1, capacityBytes),
      sizeCalculation: (content) => content.length + ENTRY_OVERHEAD_BYTES,
    });
  }

  get(stored: StoredObject): Buffer | undefined {
    return this.#objects.get(stored.sha256);
  }

  isLoading(stored: StoredObject): boolean {
    return this.#loading.has(stored.sha256);
  }

  admits(stored: StoredObject): boolean {
    if (stored.sizeBytes > MAX_OBJECT_BYTES) return false;
    return this.isLoading(stored) || this.#pinnedBytes + stored.sizeBytes <= this.capacityBytes;
  }

  /** Concurrent calls for one object share the first one's `read`. */
  load(stored: StoredObject, read: () => Promise<Buffer>): Promise<Buffer> {
    const { sha256, sizeBytes } = stored;
    const loading = this.#loading.get(sha256);
    if (loading) return loading;
    this.#pinnedBytes += sizeBytes;
    const started = read()
      .then((content) => {
        // A slice of a larger buffer would keep all of that alive, uncounted.
        const own = content.length === content.buffer.byteLength ? content : Buffer.alloc(content.length, content);
        this.#objects.set(sha256, own);
        return own;
      })
      .finally(() => {
        this.#loading.delete(sha256);
        this.#pinnedBytes -= sizeBytes;
      });
    this.#loading.set(sha256, started);
    return started;
  }

  body(content: Buffer, range: ByteRange): Body {
    const unread = [content.subarray(range.start, range.end + 1)];
    let open = true;
    this.#pin(content, 1);
    return {
      async read() {
        return unread.pop();
      },
      close: () => {
        if (open) this.#pin(content, -1);
        open = false;
      },
    };
  }

  #pin(content: Buffer, change: 1 | -1): void {
    const before = this.#readers.get(content) ?? 0;
    const after = before + change;
    if (before === 0 || after === 0) this.#pinnedBytes += change * content.length;
    if (after === 0) this.#readers.delete(content);
    else this.#readers.set(content, after);
  }
}
