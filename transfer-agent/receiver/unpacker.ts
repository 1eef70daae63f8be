/** Reads records off the stream, verifies each object's hash, and commits it to the store. */
import { createHash, type Hash } from 'node:crypto';
import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { PassThrough } from 'node:stream';
import { Turns } from '../../base/turns.js';
import { MiB } from '../../base/units.js';
import { Waiter } from '../../base/waiter.js';
import { quoteName } from '../store/names.js';
import type { ContentStore } from '../store/store.js';
import { ProtocolError } from '../wire/limits.js';
import { decodeRecordHeader, RECORD_HEADER_BYTES, type RecordHeader, SHA256_BYTES } from '../wire/records.js';
import type { Expected, Inventory } from './inventory.js';
import { PartWriter } from './part-writer.js';
import type { Parts } from './parts.js';
import type { Reassembly } from './reassembly.js';

const WRITE_BYTES = { least: MiB / 2, most: 4 * MiB };
/** Objects that are verified and not yet durable. The bytes bound the disk in front of a bucket. */
const MAX_STORING = { objects: 1024, bytes: 64 * MiB };

export class Unpacker {
  readonly totals = { storedObjects: 0, storedBytes: 0, unchangedObjects: 0 };
  private readonly storing = new Set<Promise<void>>();
  private storingBytes = 0;
  private readonly waiter = new Waiter();

  constructor(
    private readonly stream: Reassembly,
    private readonly inventory: Inventory,
    private readonly parts: Parts,
    private readonly store: ContentStore,
  ) {}

  /** Resolves once the stream has finished and all is durable. Either way, nothing is still running when it ends. */
  async run(): Promise<void> {
    const turns = new Turns();
    try {
      for (let record = await this.nextRecord(); record.kind !== 'finish'; record = await this.nextRecord()) {
        await this.unpack(this.inventory.next(), record);
        this.stream.release();
        await turns.giveWayIfDue();
      }
      await this.waiter.until(() => this.storing.size === 0);
      if (this.inventory.pendingObjects > 0) throw new ProtocolError('the stream ended before its objects');
    } finally {
      await Promise.all(this.storing);
    }
  }

  private async nextRecord(): Promise<RecordHeader> {
    return decodeRecordHeader(await this.stream.readCopy(RECORD_HEADER_BYTES));
  }

  private async unpack(expected: Expected, { kind, value: start }: RecordHeader): Promise<void> {
    const { name, sizeBytes, part } = expected;
    const path = this.parts.pathOf(name);
    if (kind === 'withdrawn' || (kind === 'unchanged' && expected.stored)) {
      if (kind === 'unchanged') this.totals.unchangedObjects++;
      if (kind === 'unchanged' && part) await rm(path, { force: true });
      return this.inventory.settle(expected);
    }
    if (kind !== 'begin' || (start !== 0 && start !== part?.sizeBytes)) {
      throw new ProtocolError(`${quoteName(name)} does not begin where it can`);
    }
    if (start === 0 && sizeBytes > (this.store.maxStagedBytes ?? Infinity)) return this.passThrough(expected);

    const hash = part && start > 0 ? part.hash : createHash('sha256');
    const writer = new PartWriter(path, sizeBytes, start > 0);
    const last = await this.readBody(sizeBytes - start, hash, (views) => writer.append(views)).finally(() =>
      writer.close(),
    );
    const digest = hash.digest();
    if (last === 'withdrawn' || !digest.equals(await this.stream.readCopy(SHA256_BYTES))) {
      await rm(path, { force: true });
      if (last === 'withdrawn') return this.inventory.settle(expected);
      throw wrongHash(name);
    }

    await this.inBackground(sizeBytes, async () => {
      await this.store.commit(path, { name, sizeBytes, sha256: digest.toString('hex') });
      this.totals.storedObjects++;
      this.totals.storedBytes += sizeBytes;
      this.inventory.settle(expected);
    });
  }

  /** The store keeps nothing of a body that does not end, so the body ends only once its hash has matched. */
  private async passThrough(expected: Expected): Promise<void> {
    const { name, sizeBytes } = expected;
    const body = new PassThrough({ highWaterMark: WRITE_BYTES.most });
    const stored = this.store.put(name, body, { sizeBytes });
    const settled = stored.catch(() => {});
    const hash = createHash('sha256');
    try {
      const last = await this.readBody(sizeBytes, hash, async (views) => {
        if (!body.write(Buffer.concat(views))) await Promise.race([once(body, 'drain'), stored]);
      });
      if (last === 'end') {
        if (!hash.digest().equals(await this.stream.readCopy(SHA256_BYTES))) throw wrongHash(name);
        body.end();
        await stored;
        this.totals.storedObjects++;
        this.totals.storedBytes += sizeBytes;
      }
    } finally {
      body.destroy();
      await settled;
    }
    this.inventory.settle(expected);
  }

  /** Hashes `bytes` records and hands them to `keep`, as many at a time as have arrived, up to the closing record. */
  private async readBody(
    bodyBytes: number,
    hash: Hash,
    keep: (views: Buffer[]) => Promise<void>,
  ): Promise<'end' | 'withdrawn'> {
    let views: Buffer[] = [];
    let viewBytes = 0;
    const flush = async (): Promise<void> => {
      await keep(views);
      this.stream.release();
      views = [];
      viewBytes = 0;
    };
    for (let leftBytes = bodyBytes; ; ) {
      const { kind, value } = await this.nextRecord();
      if (kind === 'withdrawn') return kind;
      if (kind === 'end' && leftBytes === 0) return flush().then(() => kind);
      if (kind !== 'bytes' || value === 0 || value > leftBytes)
        throw new ProtocolError('an object is not the size offered');
      for (const until = leftBytes - value; leftBytes > until; ) {
        const view = await this.stream.read(leftBytes - until);
        hash.update(view);
        views.push(view);
        viewBytes += view.length;
        leftBytes -= view.length;
        if (viewBytes >= WRITE_BYTES[this.stream.availableBytes > 0 ? 'most' : 'least']) await flush();
      }
    }
  }

  private async inBackground(sizeBytes: number, task: () => Promise<void>): Promise<void> {
    const { storing } = this;
    // Two may always run, so that one large object is stored while the next arrives.
    await this.waiter.until(
      () =>
        storing.size < 2 || (storing.size < MAX_STORING.objects && this.storingBytes + sizeBytes <= MAX_STORING.bytes),
    );
    this.storingBytes += sizeBytes;
    const running: Promise<void> = task()
      .catch((error: Error) => {
        this.waiter.fail(error);
        this.stream.fail(error);
      })
      .finally(() => {
        storing.delete(running);
        this.storingBytes -= sizeBytes;
        this.waiter.notify();
      });
    storing.add(running);
  }
}

function wrongHash(name: string): Error {
  return new Error(`${quoteName(name)} arrived with the wrong SHA-256, and was not stored.`);
}
