/** Reads the objects in the order offered, hashes them, and writes what the receiver lacks to the stream as records. */

import { messageOf } from '../../base/errors.js';
import { Turns } from '../../base/turns.js';
import { type Sha256, startSha256 } from '../native/sha256.js';
import type { StoredObject } from '../store/store.js';
import type { Holding } from '../wire/frames.js';
import { NEWEST_VERSION } from '../wire/limits.js';
import { encodeRecordHeader as header } from '../wire/records.js';
import type { Comparisons, HasBlock } from './comparisons.js';
import type { KnownContent } from './known-content.js';
import type { Offers } from './offers.js';
import { CHUNK_BYTES, SourceReader } from './read-source.js';
import { type Chunks, inWholeBlocks, type Run, runsOf } from './runs.js';
import type { SendBuffer } from './send-buffer.js';
import type { SourceObject } from './sources.js';

/** Small objects are read this many ahead, which hides a disk's or a bucket's latency. */
const PREFETCH_OBJECTS = 32;
/** They take at most this share of the window, which is less where the process has other transfers. */
const PREFETCH_SHARE = 1 / 6;

type Read = () => Chunks;

/** What the sender knows of the content that the receiver already has. */
export interface Reuse {
  /** False for objects that the receiver has failed to make from that content. */
  isAllowed: boolean;
  known: KnownContent;
  comparisons: Comparisons;
}

export class Packer {
  readonly packed: StoredObject[] = [];
  readonly failures: { name: string; reason: string }[] = [];
  /** The indexes of objects that the receiver is to copy from another name. */
  readonly copied = new Set<number>();
  readonly totals = { unchangedObjects: 0, payloadBytes: 0, skippedBytes: 0, readBytes: 0 };
  private readonly prefetched = new Map<number, Promise<Buffer[]>>();
  private readonly readers: SourceReader[];
  private nextPrefetch = 0;
  private prefetchedBytes = 0;

  constructor(
    private readonly objects: readonly SourceObject[],
    private readonly offers: Offers,
    private readonly stream: SendBuffer,
    private readonly reuse: Reuse,
    private readonly signal: AbortSignal,
  ) {
    this.readers = Array.from({ length: PREFETCH_OBJECTS }, () => new SourceReader(signal));
  }

  async run(): Promise<void> {
    const turns = new Turns();
    for (const [index, source] of this.objects.entries()) {
      await turns.giveWayIfDue();
      await this.offers.answerTo(index);
      this.prefetch(Math.min(index + PREFETCH_OBJECTS, this.offers.answered));
      try {
        const sha256 = await this.pack(index, this.offers.takeHolding(index), await this.readerOf(index));
        this.packed.push({ name: source.name, sizeBytes: source.sizeBytes, sha256 });
      } catch (error) {
        this.signal.throwIfAborted();
        this.failures.push({ name: source.label ?? source.name, reason: messageOf(error) });
        await this.stream.write(header('withdrawn'));
      }
      this.reuse.comparisons.forget(index);
    }
    await this.stream.write(header('finish'));
    this.stream.ended = true;
  }

  private prefetch(untilIndex: number): void {
    for (; this.nextPrefetch < untilIndex; this.nextPrefetch++) {
      const source = this.objects[this.nextPrefetch];
      const knownUnchanged = source.sha256 && source.sha256 === this.offers.holding(this.nextPrefetch)?.sha256;
      if (source.sizeBytes > CHUNK_BYTES || knownUnchanged) continue;
      if (this.prefetchedBytes >= this.stream.limitBytes * PREFETCH_SHARE) return;
      this.prefetchedBytes += source.sizeBytes;
      const chunks = collect(this.readers[this.nextPrefetch % PREFETCH_OBJECTS].read(source));
      // A failure is handled later, when this object's turn comes.
      chunks.catch(() => {});
      this.prefetched.set(this.nextPrefetch, chunks);
    }
  }

  private async readerOf(index: number): Promise<Read> {
    const pending = this.prefetched.get(index);
    if (!pending) return () => this.readers[index % PREFETCH_OBJECTS].read(this.objects[index]);
    this.prefetched.delete(index);
    this.prefetchedBytes -= this.objects[index].sizeBytes;
    const chunks = await pending;
    return () => chunks;
  }

  /** Returns the object's hash. */
  private async pack(index: number, held: Holding | undefined, read: Read): Promise<string> {
    const source = this.objects[index];
    const { sizeBytes } = source;
    const mayReuse = this.reuse.isAllowed && this.offers.version >= NEWEST_VERSION;
    const { known, comparisons } = this.reuse;
    let { sha256 } = source;
    if (!sha256 && (held?.sha256 || (mayReuse && (await known.mayHave(sizeBytes, () => firstOf(read(), sizeBytes)))))) {
      sha256 = await this.hashOf(read);
    }
    if (sha256 && (sha256 === held?.sha256 || (mayReuse && known.has(sha256)))) {
      const isUnchanged = sha256 === held?.sha256;
      if (isUnchanged) this.totals.unchangedObjects++;
      else this.copied.add(index);
      this.totals.skippedBytes += sizeBytes;
      await this.stream.write(...(isUnchanged ? [header('unchanged')] : [header('same'), Buffer.from(sha256, 'hex')]));
      return sha256;
    }
    const hasBlock = mayReuse && held?.earlierBytes ? comparisons.compare(index, held.earlierBytes) : undefined;
    const write = (part?: Holding['part']): Promise<Sha256 | undefined> =>
      this.writeBody(sizeBytes, read, part, hasBlock);
    const digest = ((await write(held?.part)) ?? (await write()))?.digest();
    if (!digest || (source.sha256 && source.sha256 !== digest.toString('hex'))) {
      throw new Error('file' in source ? 'it changed after it was hashed' : 'it does not have the expected SHA-256');
    }
    await this.stream.write(header('end'), digest);
    known.onSent(sizeBytes, digest.toString('hex'));
    return digest.toString('hex');
  }

  /**
   * Writes what follows `part`. It reads the start too, in the same pass, to see that the part is this object's and to
   * hash the whole; where the part differs it writes nothing and returns undefined.
   */
  private async writeBody(
    sizeBytes: number,
    read: Read,
    part?: Holding['part'],
    hasBlock?: HasBlock,
  ): Promise<Sha256 | undefined> {
    const hash = startSha256();
    const partBytes = part?.sizeBytes ?? 0;
    if (partBytes === 0) await this.stream.write(header('begin', 0));
    let endBytes = 0;
    for await (const chunk of inWholeBlocks(read(), sizeBytes)) {
      const offset = endBytes;
      endBytes += chunk.length;
      this.totals.readBytes += chunk.length;
      if (offset === 0) this.reuse.known.onStart(sizeBytes, chunk);
      const keptBytes = Math.max(0, partBytes - offset);
      if (keptBytes > 0) {
        await hash.add(chunk.subarray(0, keptBytes));
        if (endBytes < partBytes) continue;
        if (hash.digest().toString('hex') !== part?.sha256) return undefined;
        this.totals.skippedBytes += partBytes;
        await this.stream.write(header('begin', partBytes));
      }
      await Promise.all([hash.add(chunk.subarray(keptBytes)), this.writeChunk(chunk, offset, keptBytes, hasBlock)]);
    }
    return endBytes < partBytes ? undefined : hash;
  }

  private async writeChunk(chunk: Buffer, offset: number, keptBytes: number, hasBlock?: HasBlock): Promise<void> {
    const whole: Run = { kind: 'bytes', start: 0, end: chunk.length };
    for (const run of this.offers.version >= NEWEST_VERSION ? await runsOf(chunk, offset, hasBlock) : [whole]) {
      await this.writeRun(run.kind, chunk.subarray(Math.max(run.start, keptBytes), run.end));
    }
  }

  private async writeRun(kind: Run['kind'], bytes: Buffer): Promise<void> {
    if (bytes.length === 0) return;
    this.totals[kind === 'bytes' ? 'payloadBytes' : 'skippedBytes'] += bytes.length;
    await this.stream.write(header(kind, bytes.length), ...(kind === 'bytes' ? [bytes] : []));
  }

  private async hashOf(read: Read): Promise<string> {
    const hash = startSha256();
    for await (const chunk of read()) {
      this.totals.readBytes += chunk.length;
      await hash.add(chunk);
    }
    return hash.digest().toString('hex');
  }
}

async function firstOf(chunks: Chunks, sizeBytes: number): Promise<Buffer> {
  for await (const chunk of inWholeBlocks(chunks, sizeBytes)) return chunk;
  return Buffer.alloc(0);
}

async function collect(chunks: AsyncIterable<Buffer>): Promise<Buffer[]> {
  const all: Buffer[] = [];
  for await (const chunk of chunks) all.push(chunk);
  return all;
}
