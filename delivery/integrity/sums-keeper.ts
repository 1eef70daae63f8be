import { createReadStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { LRUCache } from 'lru-cache';
import { codeOf, messageOf } from '../../base/errors.js';
import { MiB } from '../../base/units.js';
import { overriding } from '../../transfer-agent/store/overriding.js';
import type { PutOptions, SiteStore, StoredObject } from '../../transfer-agent/store/store.js';
import { sumsName } from '../manifest/variants.js';
import { logSparingly } from '../node/log.js';
import { Summer, sumsOf } from './block-sums.js';
import { isDamage } from './checked-body.js';
import { encodeSums, hasStoredSums, pageIn, readPage } from './stored-sums.js';

const RECENT_BYTES = 32 * MiB;

export type Verdict = 'sound' | 'corrupt' | 'missing';

/** Called after each read of a background check, which waits for it. */
export type Pace = (bytes: number) => Promise<void>;

interface Check {
  verdict: Promise<Verdict>;
  pace?: Pace;
}

/** Writes a site's block sums, in its main process: as objects arrive, and for those that are there without them. */
export class SumsKeeper {
  /** The site's store, but that it sums each large object which is put in it. */
  readonly store: SiteStore;
  /** Has a copy restored that proved to be lost or corrupt. */
  onDamage: (name: string) => void = () => {};
  readonly #plain: SiteStore;
  readonly #isBucket: boolean;
  readonly #checks = new Map<string, Check>();
  /** By hash, the sums that were just made. An edge can have them even where a full disk kept them out of the store. */
  readonly #recent = new LRUCache<string, Buffer>({
    maxSize: RECENT_BYTES,
    sizeCalculation: ({ length }) => Math.min(length, RECENT_BYTES),
  });

  constructor(store: SiteStore, isBucket: boolean) {
    this.#plain = store;
    this.#isBucket = isBucket;
    this.store = overriding(store, {
      put: (name, body, expected) => this.#put(name, body, expected),
      commit: (stagedFile, object) => this.#commit(stagedFile, object),
    });
  }

  /**
   * Reads every byte of the store's own copy, and where that is sound sees to it that its sums are too. Callers share
   * one reading, which keeps to a `pace` only until one of them comes without.
   */
  check(stored: StoredObject, pace?: Pace): Promise<Verdict> {
    const id = `${stored.name} ${stored.sha256}`;
    let check = this.#checks.get(id);
    if (!check) {
      const verdict = this.#check(stored, async (bytes) => check?.pace?.(bytes));
      check = { verdict: verdict.finally(() => this.#checks.delete(id)), pace };
      this.#checks.set(id, check);
    }
    if (!pace) check.pace = undefined;
    return check.verdict;
  }

  /** For an edge that found no sound page in the store. It waits while the whole object is read. */
  async page(stored: StoredObject, index: number): Promise<Buffer> {
    await this.#dropCached(sumsName(stored.name));
    const page = await readPage(this.#plain, stored, index);
    if (page) return page;
    let file = this.#recent.get(stored.sha256);
    if (file) await this.#save(stored, file);
    else if ((await this.check(stored)) === 'sound') file = this.#recent.get(stored.sha256);
    else this.onDamage(stored.name);
    if (!file) throw new Error(`${stored.name} is lost or corrupt.`);
    return pageIn(file, index);
  }

  async #check(stored: StoredObject, pace: Pace): Promise<Verdict> {
    let sums: Uint32Array;
    try {
      await this.#dropCached(stored.name);
      sums = await sumsOf(paced(await this.#plain.read(stored.name), pace), stored);
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return 'missing';
      if (isDamage(error)) return 'corrupt';
      throw error;
    }
    if (!hasStoredSums(stored)) return 'sound';
    const file = encodeSums(stored, sums);
    await this.#dropCached(sumsName(stored.name));
    const kept = await this.#plain
      .read(sumsName(stored.name))
      .then(buffer)
      .catch(() => undefined);
    if (!kept?.equals(file)) await this.#save(stored, file);
    this.#recent.set(stored.sha256, file);
    return 'sound';
  }

  async #put(name: string, body: Readable, expected: PutOptions): Promise<StoredObject> {
    if (!hasStoredSums({ name, ...expected })) return this.#plain.put(name, body, expected);
    const summer = new Summer(expected.sizeBytes);
    async function* summed(): AsyncGenerator<Buffer> {
      for await (const chunk of body) {
        summer.add(chunk);
        yield chunk;
      }
    }
    // A body that fails before the store begins to read it reports that to the first read.
    body.on('error', () => {});
    const stored = await this.#plain
      .put(name, Readable.from(summed(), { objectMode: false }), expected)
      .finally(() => body.destroy());
    await this.#save(stored, encodeSums(stored, summer.sums));
    return stored;
  }

  async #commit(stagedFile: string, object: StoredObject): Promise<void> {
    const sums = hasStoredSums(object) && (await sumsOf(createReadStream(stagedFile, { highWaterMark: MiB }), object));
    await this.#plain.commit(stagedFile, object);
    if (sums) await this.#save(object, encodeSums(object, sums));
  }

  /** Sums can always be made again, so a failure fails nothing else. */
  async #save(stored: StoredObject, file: Buffer): Promise<void> {
    try {
      await this.#plain.put(sumsName(stored.name), Readable.from([file]), { sizeBytes: file.length });
    } catch (error) {
      this.#recent.set(stored.sha256, file);
      logSparingly(`An object's block sums were not stored: ${messageOf(error)}`);
    }
  }

  /** What is on a VM's disk says nothing about the bucket behind it. */
  async #dropCached(name: string): Promise<void> {
    const cached = this.#isBucket ? this.#plain.localPath(name) : undefined;
    if (cached) await rm(cached, { force: true });
  }
}

async function* paced(chunks: AsyncIterable<Buffer>, pace: Pace): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    yield chunk;
    await pace(chunk.length);
  }
}
