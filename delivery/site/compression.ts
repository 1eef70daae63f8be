import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { brotliCompress, brotliDecompress, constants, gunzip, gzip } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { codeOf } from '../../base/errors.js';
import { sha256Of } from '../../base/sha256.js';
import { KiB, MiB } from '../../base/units.js';
import type { StoredObject } from '../../transfer-agent/store/store.js';
import type { ManifestObject } from '../manifest/manifest.js';
import { type Coding, isCompressibleSize, variantName } from '../manifest/variants.js';
import type { Forwarder } from '../peers/forwarder.js';
import type { Holdings } from './holdings.js';

/** A variant is kept only where it saves this share of the bytes. */
const MIN_SAVING = 0.1;
const REMEMBERED_VARIANTS = 50_000;

/**
 * The compression service. A variant is made at its first request, by the object's first holder, and kept in the
 * store. Other holders copy it: compressors differ between versions and processors, and the ETag must not.
 */
export class Compression {
  readonly #holdings: Holdings;
  readonly #forwarder: Forwarder;
  readonly #variants = new LRUCache<string, Promise<StoredObject>>({ max: REMEMBERED_VARIANTS });
  /** One at a time, which bounds the memory and leaves the other cores to the edge. */
  readonly #inTurn = pLimit(1);

  constructor(holdings: Holdings, forwarder: Forwarder) {
    this.#holdings = holdings;
    this.#forwarder = forwarder;
  }

  variant(key: string, coding: Coding): Promise<StoredObject> {
    const name = variantName(key, coding);
    let variant = this.#variants.get(name);
    if (!variant) {
      variant = this.#obtain(key, coding);
      this.#variants.set(name, variant);
      variant.catch(() => this.#variants.delete(name));
    }
    return variant;
  }

  /** The next request checks the variant, and makes it again if it is damaged. */
  async suspect(name: string): Promise<void> {
    this.#variants.delete(name);
    await this.#holdings.dropCached(name);
  }

  /** After a switch, what was stored may be pruned. */
  forgetAll(): void {
    this.#variants.clear();
  }

  async #obtain(key: string, coding: Coding): Promise<StoredObject> {
    const placed = this.#holdings.find(key);
    if (!placed || !isCompressibleSize(placed.object.sizeBytes))
      throw new Error(`This site makes no variant of ${key}.`);
    const { object, holders } = placed;
    const stored = await this.#stored(object, coding);
    if (stored) return stored;
    if (holders[0] !== this.#holdings.site) {
      try {
        const made = await this.#forwarder.describeVariant({ holders: [holders[0]] }, key, coding);
        await this.#holdings.copyFrom([holders[0]], made);
        return made;
      } catch {
        // With the first holder gone, a variant made here is better than none.
      }
    }
    return this.#inTurn(() => this.#make(object, coding));
  }

  /** No manifest lists a variant's hash, so it is checked by what it decompresses to. */
  async #stored(object: ManifestObject, coding: Coding): Promise<StoredObject | undefined> {
    const name = variantName(object.key, coding);
    const content = await this.#holdings.store.read(name).then(buffer, (error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw error;
    });
    if (!content) return undefined;
    const stored = { name, sizeBytes: content.length, sha256: sha256Of(content) };
    if (content.length === 0) return stored;
    const decompress = coding === 'br' ? promisify(brotliDecompress) : promisify(gunzip);
    const original = await decompress(content, { maxOutputLength: object.sizeBytes }).catch(() => undefined);
    return original && sha256Of(original) === object.sha256 ? stored : undefined;
  }

  async #make(object: ManifestObject, coding: Coding): Promise<StoredObject> {
    const { store } = this.#holdings;
    const original = await buffer(await store.read(object.key));
    if (sha256Of(original) !== object.sha256) throw new Error(`The copy of ${object.path} is damaged.`);
    const compressed = await compress(original, coding);
    const content = compressed.length <= (1 - MIN_SAVING) * original.length ? compressed : Buffer.alloc(0);
    return store.put(variantName(object.key, coding), Readable.from([content]), { sizeBytes: content.length });
  }
}

/** A client is waiting, so larger objects get less effort. */
function compress(content: Buffer, coding: Coding): Promise<Buffer> {
  const { length } = content;
  if (coding === 'gzip') return promisify(gzip)(content, { level: length <= 2 * MiB ? 9 : 6 });
  const quality = length <= 128 * KiB ? 11 : length <= 2 * MiB ? 9 : 5;
  const params = { [constants.BROTLI_PARAM_QUALITY]: quality, [constants.BROTLI_PARAM_SIZE_HINT]: length };
  return promisify(brotliCompress)(content, { params });
}
