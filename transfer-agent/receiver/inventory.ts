import type { Hash } from 'node:crypto';
import { Turns } from '../../base/turns.js';
import { hashFilePrefix } from '../folder/hashes.js';
import { nameProblem, quoteName } from '../store/names.js';
import type { ContentStore } from '../store/store.js';
import type { Holding } from '../wire/frames.js';
import { MAX_PENDING_OBJECTS, ProtocolError } from '../wire/limits.js';
import type { Parts } from './parts.js';

const LOOKUPS_AT_ONCE = 32;

/** An offered object, and what is here of it. */
export interface Expected {
  name: string;
  sizeBytes: number;
  /** The store has an object of this name and size. */
  stored: boolean;
  part?: { sizeBytes: number; hash: Hash };
}

/** Answers offers, and keeps each object's place in line until its records come. */
export class Inventory {
  settledObjects = 0;
  private offeredObjects = 0;
  private readonly pendingNames = new Set<string>();
  private readonly answered: Expected[] = [];

  constructor(
    private readonly store: ContentStore,
    private readonly parts: Parts,
  ) {}

  get pendingObjects(): number {
    return this.offeredObjects - this.settledObjects;
  }

  /** Refuses a bad offer at once, before it can wait in memory for its turn to be answered. */
  admit(objects: [string, number][]): void {
    this.offeredObjects += objects.length;
    if (this.pendingObjects > MAX_PENDING_OBJECTS) {
      throw new ProtocolError(`more than ${MAX_PENDING_OBJECTS} objects are pending`);
    }
    for (const [name] of objects) {
      const problem = this.pendingNames.has(name) ? 'it is offered twice' : nameProblem(name);
      if (problem) throw new ProtocolError(`${quoteName(name)} is refused: ${problem}`);
      this.pendingNames.add(name);
    }
  }

  async answer(objects: [string, number][]): Promise<Holding[]> {
    const held: Holding[] = [];
    const turns = new Turns();
    for (let start = 0; start < objects.length; start += LOOKUPS_AT_ONCE) {
      await turns.giveWayIfDue();
      const batch = objects.slice(start, start + LOOKUPS_AT_ONCE);
      const found = await Promise.all(batch.map(([name, sizeBytes]) => this.lookUp(name, sizeBytes)));
      for (const [index, { expected, sha256 }] of found.entries()) {
        const { part } = expected;
        this.answered.push(expected);
        if (!sha256 && !part) continue;
        const heldPart = part && { sizeBytes: part.sizeBytes, sha256: part.hash.copy().digest('hex') };
        held.push({ index: start + index, sha256, part: heldPart });
      }
    }
    return held;
  }

  next(): Expected {
    const expected = this.answered.shift();
    if (!expected) throw new ProtocolError('the stream has an object that was not offered');
    return expected;
  }

  settle({ name }: Expected): void {
    this.pendingNames.delete(name);
    this.settledObjects++;
  }

  private async lookUp(name: string, sizeBytes: number): Promise<{ expected: Expected; sha256?: string }> {
    const object = await this.store.stat(name);
    const sha256 = object?.sizeBytes === sizeBytes ? object.sha256 : undefined;
    const expected: Expected = { name, sizeBytes, stored: sha256 !== undefined };
    const partBytes = await this.parts.adopt(name, sizeBytes);
    if (partBytes !== undefined) {
      expected.part = { sizeBytes: partBytes, hash: await hashFilePrefix(this.parts.pathOf(name), partBytes) };
    }
    return { expected, sha256 };
  }
}
