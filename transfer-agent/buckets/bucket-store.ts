/**
 * A site's store in a bucket. Under the URL's prefix, `objects/NAME` holds the bytes, and its metadata the format and
 * the SHA-256. Metadata is fixed when an upload starts, so a large object whose hash was not known by then names a
 * small object `hashes/ID` instead, which is written before the upload completes.
 */
import { createHash, randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { pMapIterable } from 'p-map';
import { parseBucketUrl } from '../../base/buckets.js';
import { ExitCode, UserError } from '../../base/errors.js';
import { collect } from '../../base/lines.js';
import { KiB } from '../../base/units.js';
import { withUploadMemory } from '../memory/uploads.js';
import type { ByteRange, PutOptions, SiteStore, StoredObject } from '../store/store.js';
import { type Bucket, type BucketEntry, type Download, type Metadata, PART_BYTES } from './bucket.js';
import { CachedReader } from './cached-reader.js';
import { DiskCache } from './disk-cache.js';
import { KnownHashes } from './known-hashes.js';
import { Spool } from './spool.js';

const FORMAT = '1';
const PARALLEL_REQUESTS = 64;
const READ_BYTES = 512 * KiB;
/** The disk must hold this many arriving objects: a sender has up to three there, and several may send at once. */
const STAGED_OBJECTS = 16;

export interface BucketStoreOptions {
  /** `s3://BUCKET/PREFIX` or `gs://BUCKET/PREFIX`. */
  url: string;
  region: string;
  /** On the local disk. Every process of a VM may open the same one. */
  folder: string;
  /** The most that cached and arriving objects take in `folder`, for all processes together. */
  cacheBytes: number;
}

export async function openBucketOf(
  options: Pick<BucketStoreOptions, 'url' | 'region'>,
): Promise<{ bucket: Bucket; prefix: string }> {
  const place = parseBucketUrl(options.url);
  if (!place) throw new UserError(`The store's URL must start with s3:// or gs://, but is "${options.url}".`);
  const bucket =
    place.scheme === 's3'
      ? await (await import('./s3-bucket.js')).openS3Bucket(place.bucket, options.region)
      : await (await import('./gcs-bucket.js')).openGcsBucket(place.bucket);
  return { bucket, prefix: place.prefix };
}

export async function openBucketStore(options: BucketStoreOptions): Promise<SiteStore> {
  const { bucket, prefix } = await openBucketOf(options);
  return new BucketStore(bucket, prefix, options);
}

class BucketStore implements SiteStore {
  readonly maxStagedBytes: number;
  private readonly objectPrefix: string;
  private readonly hashPrefix: string;
  private readonly cache: DiskCache;
  private readonly reader: CachedReader;
  private readonly hashes: KnownHashes;

  constructor(
    private readonly bucket: Bucket,
    prefix: string,
    private readonly options: BucketStoreOptions,
  ) {
    this.maxStagedBytes = options.cacheBytes / STAGED_OBJECTS;
    this.objectPrefix = `${prefix}objects/`;
    this.hashPrefix = `${prefix}hashes/`;
    this.cache = new DiskCache(options.folder, options.cacheBytes);
    this.reader = new CachedReader(this.cache, (name, range) => this.download(name, range));
    this.hashes = new KnownHashes(options.folder);
  }

  get stagingFolder(): string {
    return this.cache.stagingFolder;
  }

  list(): Promise<StoredObject[]> {
    return collect(this.scan());
  }

  async *scan(): AsyncGenerator<StoredObject> {
    const unlisted = new Set(await this.cache.names());
    const forgetUnlisted = this.hashes.beginListing();
    const describe = (entry: BucketEntry): Promise<StoredObject | undefined> => {
      const name = entry.key.slice(this.objectPrefix.length);
      unlisted.delete(name);
      return this.describe(name, entry);
    };
    const entries = this.bucket.list(this.objectPrefix);
    for await (const object of pMapIterable(entries, describe, { concurrency: PARALLEL_REQUESTS })) {
      if (object) yield object;
    }
    forgetUnlisted();
    await this.hashes.save();
    // Another VM of the site may have removed what this one still caches.
    for (const name of unlisted) await this.cache.drop(name);
  }

  async stat(name: string): Promise<StoredObject | undefined> {
    const entry = await this.bucket.head(this.objectPrefix + name);
    return entry && this.describe(name, entry);
  }

  read(name: string, range?: ByteRange): Promise<Readable> {
    return this.reader.read(name, range);
  }

  localPath(name: string): string | undefined {
    return this.cache.pathOf(name);
  }

  /** Takes no disk, or a bounded amount with `onStaged`, so the object may be of any size. It waits for memory before it reads the body. */
  put(name: string, body: Readable, expected: PutOptions): Promise<StoredObject> {
    // A body that fails meanwhile keeps its error, for the upload to meet.
    body.on('error', () => {});
    const isSlow = expected.sizeBytes > PART_BYTES;
    return withUploadMemory(this.memoryFor(expected), isSlow, () => this.upload(name, body, expected));
  }

  async commit(stagedFile: string, object: StoredObject): Promise<void> {
    await withUploadMemory(this.memoryFor(object), false, () =>
      this.upload(object.name, createReadStream(stagedFile, { highWaterMark: READ_BYTES }), object),
    );
    await rm(stagedFile, { force: true });
  }

  async remove(name: string): Promise<void> {
    const key = this.objectPrefix + name;
    const hashId = (await this.bucket.head(key))?.metadata?.hashid;
    await this.bucket.delete(key);
    if (hashId) await this.bucket.delete(this.hashPrefix + hashId);
    await this.reader.forget(name);
  }

  async close(): Promise<void> {
    await this.reader.close();
    await Promise.all([this.cache.close(), this.hashes.save()]);
    this.bucket.close();
  }

  /** A small body is held twice: as chunks, and joined. */
  private memoryFor({ sizeBytes }: PutOptions): number {
    return Math.min(2 * sizeBytes, this.bucket.uploadMemoryBytes(sizeBytes));
  }

  private async upload(name: string, body: Readable, expected: PutOptions): Promise<StoredObject> {
    const { sizeBytes } = expected;
    const isSmall = sizeBytes <= PART_BYTES;
    const hashId = isSmall || expected.sha256 ? undefined : randomUUID();
    let sha256 = expected.sha256 ?? '';
    const { onStaged } = expected;
    const spool = onStaged && !isSmall ? new Spool(this.stagingFolder, this.maxStagedBytes, onStaged) : undefined;
    const chunks = verified(name, spool?.keeping(body) ?? body, expected, async (actual) => {
      sha256 = actual;
      if (hashId) await this.bucket.upload(this.hashPrefix + hashId, Buffer.from(actual), actual.length, {});
    });
    try {
      const content = isSmall ? await buffer(chunks) : Readable.from(chunks, { objectMode: false });
      const metadata: Metadata = hashId ? { format: FORMAT, hashid: hashId } : { format: FORMAT, sha256 };
      const version = await this.bucket.upload(this.objectPrefix + name, content, sizeBytes, metadata);
      this.hashes.set(name, version, sha256);
    } finally {
      body.destroy();
      await spool?.close();
    }
    await this.reader.forget(name);
    return { name, sizeBytes, sha256 };
  }

  private async download(name: string, range?: ByteRange): Promise<Download> {
    const found = await this.bucket.get(this.objectPrefix + name, range);
    if (found) return found;
    throw Object.assign(new Error(`${this.options.url} has no object "${name}"`), { code: 'ENOENT' });
  }

  /** Undefined where the object is gone, or is not one that a store wrote: the next rollout then sends it again. */
  private async describe(name: string, listed: BucketEntry): Promise<StoredObject | undefined> {
    const known = listed.metadata?.sha256 ? undefined : await this.hashes.get(name, listed.version);
    if (known) return { name, sizeBytes: listed.sizeBytes, sha256: known };

    const entry = listed.metadata ? listed : await this.bucket.head(listed.key);
    const { format, sha256: ownHash, hashid } = entry?.metadata ?? {};
    if (!entry || format === undefined) return undefined;
    if (format !== FORMAT) {
      const problem = `"${name}" in ${this.options.url} has format ${format}, and this build reads only ${FORMAT}`;
      throw new UserError(`${problem}. Deploy with a newer edgeplan.`, ExitCode.failed);
    }
    const hashObject = hashid ? await this.bucket.get(this.hashPrefix + hashid) : undefined;
    const sha256 = hashObject ? await text(hashObject.body) : ownHash;
    if (!sha256) return undefined;
    // Where the listing itself had the hash, there is nothing to remember.
    if (hashid || !listed.metadata) this.hashes.set(name, entry.version, sha256);
    return { name, sizeBytes: entry.sizeBytes, sha256 };
  }
}

/** The body's chunks. It ends only after they have proved to be as expected and `beforeEnd` has resolved. */
async function* verified(
  name: string,
  body: AsyncIterable<Buffer | string>,
  expected: PutOptions,
  beforeEnd: (sha256: string) => Promise<void>,
): AsyncGenerator<Buffer> {
  const hash = createHash('sha256');
  let sizeBytes = 0;
  for await (const piece of body) {
    const chunk = typeof piece === 'string' ? Buffer.from(piece) : piece;
    sizeBytes += chunk.length;
    if (sizeBytes > expected.sizeBytes) break;
    hash.update(chunk);
    yield chunk;
  }
  if (sizeBytes !== expected.sizeBytes) throw new Error(`"${name}" is not the expected ${expected.sizeBytes} bytes`);
  const sha256 = hash.digest('hex');
  if (expected.sha256 && sha256 !== expected.sha256) throw new Error(`"${name}" does not have the expected SHA-256`);
  await beforeEnd(sha256);
}
