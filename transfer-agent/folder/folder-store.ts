import { createHash, randomUUID } from 'node:crypto';
import { constants, ftruncateSync, lstatSync, mkdirSync, realpathSync, type Stats } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { collect } from '../../base/lines.js';
import { Turns } from '../../base/turns.js';
import { KiB } from '../../base/units.js';
import { dropFromPageCache } from '../native/files.js';
import { findHoles } from '../store/holes.js';
import { checkName, nameProblem, quoteName, STAGING_NAME } from '../store/names.js';
import type { ByteRange, PutOptions, SiteStore, StoredObject } from '../store/store.js';
import { close, writeAll } from './descriptors.js';
import { KnownHashes } from './hashes.js';
import { stagingFolderFor } from './mounts.js';
import { Publisher } from './publisher.js';
import { ignoreMissing, openStaged, removeIfEmpty } from './staging.js';
import { filesIn } from './walk.js';

const READ_BYTES = 256 * KiB;

/** Plain files under their own names. It keeps no index, so any number of processes may read while one writes. */
export class FolderStore implements SiteStore {
  readonly stagingFolder: string;
  readonly isWriteOnly: boolean;
  private readonly root: string;
  private readonly hashes = new KnownHashes();
  private readonly publisher: Publisher;

  /** Makes the folder if there is none. */
  constructor(folder: string, { isWriteOnly = false } = {}) {
    this.isWriteOnly = isWriteOnly;
    mkdirSync(folder, { recursive: true });
    this.root = realpathSync(folder);
    this.stagingFolder = join(this.root, STAGING_NAME);
    this.publisher = new Publisher(this.root);
  }

  async list(): Promise<StoredObject[]> {
    return (await collect(this.scan())).sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  async *scan(): AsyncGenerator<StoredObject> {
    const turns = new Turns();
    for await (const name of filesIn(this.root)) {
      await turns.giveWayIfDue();
      const object = await this.stat(name);
      if (object) yield object;
    }
  }

  async *sizes(): AsyncGenerator<{ name: string; sizeBytes: number }> {
    const turns = new Turns();
    // A folder that cannot be read, such as lost+found, is left out.
    for await (const name of filesIn(this.root, () => undefined)) {
      await turns.giveWayIfDue();
      const stats = lstatSync(join(this.root, name), { throwIfNoEntry: false });
      if (stats) yield { name, sizeBytes: stats.size };
    }
  }

  stagingFolderOf(name: string): string {
    return nameProblem(name) ? this.stagingFolder : stagingFolderFor(this.root, name);
  }

  async stat(name: string): Promise<StoredObject | undefined> {
    const stats = this.fileStats(name);
    if (!stats) return undefined;
    const sha256 = await this.hashes.hashOf(join(this.root, name), stats).catch(ignoreMissing);
    return sha256 === undefined ? undefined : { name, sizeBytes: stats.size, sha256 };
  }

  /** Rejects with the code `ENOENT` where there is no such object. */
  async read(name: string, range?: ByteRange): Promise<Readable> {
    const path = this.localPath(name);
    if (!path) throw Object.assign(new Error(`There is no ${quoteName(name)} in ${this.root}.`), { code: 'ENOENT' });
    const file = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW);
    return file.createReadStream({ ...range, highWaterMark: READ_BYTES });
  }

  localPath(name: string): string | undefined {
    return this.fileStats(name) && join(this.root, name);
  }

  async put(name: string, body: Readable, expected: PutOptions): Promise<StoredObject> {
    const stagedFile = join(this.stagingFolderOf(name), randomUUID());
    const hash = createHash('sha256');
    let sizeBytes = 0;
    try {
      checkName(name);
      await pipeline(body, async (chunks: AsyncIterable<Buffer | string>) => {
        const fd = openStaged(stagedFile, 'ax');
        try {
          for await (const piece of chunks) {
            const [chunk, offset] = [typeof piece === 'string' ? Buffer.from(piece) : piece, sizeBytes];
            sizeBytes += chunk.length;
            if (sizeBytes > expected.sizeBytes) break;
            hash.update(chunk);
            for (const { start, end, isHole } of findHoles(chunk)) {
              if (isHole) ftruncateSync(fd, offset + end);
              else await writeAll(fd, chunk.subarray(start, end));
            }
            expected.onStaged?.({ file: stagedFile, start: 0, end: sizeBytes });
          }
        } finally {
          await close(fd);
        }
        if (sizeBytes !== expected.sizeBytes) {
          throw new Error(`${quoteName(name)} is not the expected ${expected.sizeBytes} bytes long.`);
        }
      });
      const object = { name, sizeBytes, sha256: hash.digest('hex') };
      if (expected.sha256 && expected.sha256 !== object.sha256) {
        throw new Error(`${quoteName(name)} does not have the expected SHA-256.`);
      }
      await this.commit(stagedFile, object);
      return object;
    } finally {
      body.destroy();
      await rm(stagedFile, { force: true });
      await removeIfEmpty(dirname(stagedFile));
    }
  }

  async commit(stagedFile: string, object: StoredObject): Promise<void> {
    checkName(object.name);
    await this.publisher.publish(stagedFile, object.name, (path) => {
      this.hashes.remember(path, lstatSync(path), object.sha256);
      // The next files then reuse these pages, and push nothing else out of memory.
      if (this.isWriteOnly) dropFromPageCache(path);
    });
  }

  async remove(name: string): Promise<void> {
    const path = this.localPath(name);
    if (!path) return;
    await rm(path, { force: true });
    let folder = dirname(path);
    while (folder !== this.root && (await removeIfEmpty(folder))) folder = dirname(folder);
  }

  async close(): Promise<void> {
    await this.publisher.idle();
  }

  /** Undefined for anything but a plain file that is reached without following a link. */
  private fileStats(name: string): Stats | undefined {
    if (nameProblem(name)) return undefined;
    let stats: Stats | undefined;
    let path = this.root;
    for (const segment of name.split('/')) {
      if (stats && !stats.isDirectory()) return undefined;
      path = join(path, segment);
      stats = lstatSync(path, { throwIfNoEntry: false });
      if (!stats) return undefined;
    }
    return stats?.isFile() ? stats : undefined;
  }
}
