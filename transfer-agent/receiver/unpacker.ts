/** Reads records off the stream, verifies each object's hash, and commits it to the store. */

import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { PassThrough } from 'node:stream';
import { Turns } from '../../base/turns.js';
import { MiB } from '../../base/units.js';
import { startSha256 } from '../native/sha256.js';
import { quoteName } from '../store/names.js';
import type { ContentStore } from '../store/store.js';
import { ProtocolError } from '../wire/limits.js';
import { type RecordHeader, SHA256_BYTES } from '../wire/records.js';
import { type Body, bodyFromCopy, bodyInStream, type Ending, nextRecord, ZEROS } from './bodies.js';
import { Commits } from './commits.js';
import { openEarlier } from './digests.js';
import type { Expected, Inventory } from './inventory.js';
import { PartWriter } from './part-writer.js';
import type { Parts } from './parts.js';
import type { Reassembly } from './reassembly.js';
import type { SameContent } from './same-content.js';

const PASSING_BYTES = 4 * MiB;

export class Unpacker {
  readonly totals = { storedObjects: 0, storedBytes: 0, unchangedObjects: 0 };
  private readonly commits = new Commits((error) => this.stream.fail(error));

  constructor(
    private readonly stream: Reassembly,
    private readonly inventory: Inventory,
    private readonly parts: Parts,
    private readonly store: ContentStore,
    private readonly same: SameContent,
    private readonly askAgain: (index: number) => void,
  ) {}

  /** Resolves once the stream has finished and all is durable. Either way, nothing is still running when it ends. */
  async run(): Promise<void> {
    const turns = new Turns();
    try {
      for (
        let record = await nextRecord(this.stream);
        record.kind !== 'finish';
        record = await nextRecord(this.stream)
      ) {
        await this.unpack(this.inventory.next(), record);
        this.stream.release();
        await turns.giveWayIfDue();
      }
    } finally {
      await this.commits.finish();
    }
    if (this.inventory.pendingObjects > 0) throw new ProtocolError('the stream ended before its objects');
  }

  private async unpack(expected: Expected, { kind, value: start }: RecordHeader): Promise<void> {
    const { name, sizeBytes, part } = expected;
    if (kind === 'withdrawn' || (kind === 'unchanged' && expected.storedSha256)) {
      if (kind === 'unchanged') this.totals.unchangedObjects++;
      if (kind === 'unchanged' && part) await rm(this.parts.pathOf(name), { force: true });
      return this.inventory.settle(expected);
    }
    if (kind === 'same' && this.inventory.mayReuse) {
      const sha256 = await this.stream.readCopy(SHA256_BYTES);
      // What it is copied from may have only just arrived.
      this.commits.hurry();
      const copy = this.same.open(sha256.toString('hex'), sizeBytes);
      return this.keep(expected, 0, bodyFromCopy(this.stream, copy, sizeBytes, sha256)).finally(() => copy.close());
    }
    if (kind !== 'begin' || (start !== 0 && start !== part?.sizeBytes)) {
      throw new ProtocolError(`${quoteName(name)} does not begin where it can`);
    }
    const earlier = openEarlier(this.store, expected);
    await this.keep(expected, start, bodyInStream(this.stream, start, sizeBytes, earlier)).finally(() =>
      earlier?.close(),
    );
  }

  private keep(expected: Expected, start: number, body: Body): Promise<void> {
    const isTooLarge = start === 0 && expected.sizeBytes > (this.store.maxStagedBytes ?? Infinity);
    return isTooLarge ? this.passThrough(expected, body) : this.stage(expected, start, body);
  }

  private async stage(expected: Expected, start: number, body: Body): Promise<void> {
    const { name, sizeBytes, part } = expected;
    const path = this.parts.pathOf(name);
    const hash = part && start > 0 ? part.hash : startSha256();
    const writer = new PartWriter(path, sizeBytes, start, {
      isWriteOnly: this.store.isWriteOnly,
      onLength: (end) => this.store.onStaged?.(name, { file: path, start: 0, end }),
    });
    const ending = await body(writer, hash).finally(() => writer.close());
    if (!ending?.sha256.equals(hash.digest())) {
      await rm(path, { force: true });
      return this.giveUp(expected, ending);
    }
    const sha256 = ending.sha256.toString('hex');
    await this.same.spare(name, (oldBytes) => this.inventory.awaitsSize(oldBytes));
    const { stored } = await this.commits.add(sizeBytes, async () => {
      await this.store.commit(path, { name, sizeBytes, sha256 });
      this.settleStored(expected);
    });
    this.same.onArrival(name, sizeBytes, sha256, stored);
  }

  /** The store keeps nothing of a body that does not end, so the body ends only once its hash has matched. */
  private async passThrough(expected: Expected, body: Body): Promise<void> {
    const { name, sizeBytes } = expected;
    const passing = new PassThrough({ highWaterMark: PASSING_BYTES });
    const stored = this.store.put(name, passing, { sizeBytes });
    const settled = stored.catch(() => {});
    const hash = startSha256();
    const append = async (chunks: Buffer[]): Promise<void> => {
      if (chunks.length === 0 || passing.write(Buffer.concat(chunks))) return;
      await Promise.race([once(passing, 'drain'), stored]);
    };
    try {
      const ending = await body({ append, appendHole: (bytes) => append([ZEROS.subarray(0, bytes)]) }, hash);
      if (!ending?.sha256.equals(hash.digest())) return this.giveUp(expected, ending);
      passing.end();
      await stored;
      this.same.onArrival(name, sizeBytes, ending.sha256.toString('hex'), stored);
      this.settleStored(expected);
    } finally {
      passing.destroy();
      await settled;
    }
  }

  private settleStored(expected: Expected): void {
    this.totals.storedObjects++;
    this.totals.storedBytes += expected.sizeBytes;
    this.inventory.settle(expected);
  }

  /** What was read at this end may have changed or be damaged, which is no fault of the sender's. */
  private giveUp(expected: Expected, ending: Ending): void {
    if (ending && !ending.isReused) {
      throw new Error(`${quoteName(expected.name)} arrived with the wrong SHA-256, and was not stored.`);
    }
    if (ending) this.askAgain(expected.index);
    this.inventory.settle(expected);
  }
}
