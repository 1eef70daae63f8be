import { createHash } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { LRUCache } from 'lru-cache';
import { codeOf } from '../../base/errors.js';
import { MiB } from '../../base/units.js';
import { ignoreMissing } from '../../transfer-agent/folder/staging.js';
import type { ByteRange, ContentStore, StoredObject } from '../../transfer-agent/store/store.js';
import { type Body, CorruptError, chunksOf, lengthOf, streamBody, verified, wholeRange } from '../http/body.js';
import { fileBody } from './file-body.js';

/** A file up to this size is hashed before its first byte is sent. A larger one is hashed as it goes out whole. */
const CHECK_FIRST_BYTES = 16 * MiB;
const REMEMBERED_FILES = 50_000;

/** Reads the site's own copies, and never passes off a damaged one as whole. */
export class HeldCopies {
  readonly #store: ContentStore;
  /** A bucket's disk cache uses a file's modification time to record its last use. */
  readonly #isCache: boolean;
  readonly #suspect: (name: string) => void;
  /** Whether a file matched its hash, by a stamp that changes when the file does. */
  readonly #verdicts = new LRUCache<string, Promise<boolean>>({ max: REMEMBERED_FILES });

  constructor(store: ContentStore, isCache: boolean, suspect: (name: string) => void) {
    this.#store = store;
    this.#isCache = isCache;
    this.#suspect = suspect;
  }

  async open(stored: StoredObject, range: ByteRange): Promise<Body> {
    try {
      const path = this.#store.localPath(stored.name);
      const file = path === undefined ? undefined : await open(path).catch(ignoreMissing);
      if (file) return await this.#fromFile(file, stored, range);
      const isWhole = lengthOf(range) === stored.sizeBytes;
      const body = streamBody(await this.#store.read(stored.name, isWhole ? undefined : range));
      return isWhole ? this.#checked(body, stored) : body;
    } catch (error) {
      if (error instanceof CorruptError || codeOf(error) === 'ENOENT') this.#suspect(stored.name);
      throw error;
    }
  }

  async #fromFile(file: FileHandle, stored: StoredObject, range: ByteRange): Promise<Body> {
    const body = fileBody(file, range, () => void file.close().catch(() => {}));
    try {
      const { size, ino, mtimeMs, birthtimeMs } = await file.stat();
      if (size !== stored.sizeBytes) throw new CorruptError(`${stored.name} has the wrong size.`);
      const stamp = `${stored.sha256} ${ino} ${this.#isCache ? birthtimeMs : mtimeMs}`;
      const isWhole = lengthOf(range) === size;
      if (!this.#verdicts.has(stamp) && size <= CHECK_FIRST_BYTES) this.#verdicts.set(stamp, matches(file, stored));
      const sound = await this.#verdicts.get(stamp)?.catch((error: unknown) => {
        this.#verdicts.delete(stamp);
        throw error;
      });
      if (sound === false) throw new CorruptError(`${stored.name} does not match its hash.`);
      return sound || !isWhole ? body : this.#checked(body, stored, stamp);
    } catch (error) {
      body.close();
      throw error;
    }
  }

  #checked(body: Body, stored: StoredObject, stamp?: string): Body {
    return verified(body, stored.sizeBytes, stored.sha256, (sound) => {
      if (stamp) this.#verdicts.set(stamp, Promise.resolve(sound));
      if (!sound) this.#suspect(stored.name);
    });
  }
}

async function matches(file: FileHandle, stored: StoredObject): Promise<boolean> {
  const hash = createHash('sha256');
  for await (const chunk of chunksOf(fileBody(file, wholeRange(stored.sizeBytes), () => {}))) hash.update(chunk);
  return hash.digest('hex') === stored.sha256;
}
