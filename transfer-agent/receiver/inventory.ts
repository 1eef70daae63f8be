import { Turns } from '../../base/turns.js';
import { MiB } from '../../base/units.js';
import { hashFilePrefix } from '../folder/hashes.js';
import type { Sha256 } from '../native/sha256.js';
import { nameProblem, quoteName } from '../store/names.js';
import type { ContentStore, StoredObject } from '../store/store.js';
import type { Frame, Holding } from '../wire/frames.js';
import { KNOWN_A_MESSAGE, MAX_PENDING_OBJECTS, NEWEST_VERSION, ProtocolError } from '../wire/limits.js';
import type { Parts } from './parts.js';
import type { SameContent } from './same-content.js';

const LOOKUPS_AT_ONCE = 32;
/** Below this, comparing with an earlier version would take longer than it could save. */
const LEAST_COMPARED_BYTES = MiB;

export type Offer = Extract<Frame, { type: 'offer' }>;

/** An offered object, and what is here of it. */
export interface Expected {
  /** Its place among all that the session has offered. */
  index: number;
  name: string;
  sizeBytes: number;
  /** Of the store's object of this name, where that has this size. */
  storedSha256?: string;
  part?: { sizeBytes: number; hash: Sha256 };
  earlier?: StoredObject;
}

/** Answers offers, and keeps each object's place in line until its records come. */
export class Inventory {
  settledObjects = 0;
  /** The sender speaks a version in which content that is here can be used. */
  mayReuse = false;
  private offeredObjects = 0;
  private readonly pendingNames = new Set<string>();
  /** By index, the objects that are answered and whose records have not come. */
  private readonly answered = new Map<number, Expected>();
  private nextIndex = 0;
  private answeredObjects = 0;
  /** By index, the pending objects that have an earlier version here. */
  private readonly comparable = new Map<number, Expected>();

  constructor(
    private readonly store: ContentStore,
    private readonly parts: Parts,
    private readonly same: SameContent,
  ) {}

  get pendingObjects(): number {
    return this.offeredObjects - this.settledObjects;
  }

  /** Refuses a bad offer at once, before it can wait in memory for its turn to be answered. */
  admit({ objects, earlier = [] }: Offer): void {
    this.offeredObjects += objects.length;
    if (this.pendingObjects > MAX_PENDING_OBJECTS) {
      throw new ProtocolError(`more than ${MAX_PENDING_OBJECTS} objects are pending`);
    }
    for (const [name] of objects) {
      refuse(name, this.pendingNames.has(name) ? 'it is offered twice' : nameProblem(name));
      this.pendingNames.add(name);
    }
    for (const [, name] of earlier) refuse(name, nameProblem(name));
  }

  /** The answer, after any messages that tell of content under other names. */
  async answer({ objects, earlier }: Offer): Promise<Frame[]> {
    const earlierNames = new Map(earlier);
    const all: Expected[] = [];
    const turns = new Turns();
    for (let start = 0; start < objects.length; start += LOOKUPS_AT_ONCE) {
      await turns.giveWayIfDue();
      const batch = objects.slice(start, start + LOOKUPS_AT_ONCE);
      all.push(...(await Promise.all(batch.map((object, at) => this.lookUp(object, earlierNames.get(start + at))))));
    }
    const frames = this.mayReuse ? await this.tellOfOtherNames(all) : [];
    for (const expected of all) this.answered.set(expected.index, expected);
    const held = all.map(holdingOf).filter(({ sha256, part, earlierBytes }) => sha256 || part || earlierBytes);
    return [...frames, { type: 'answer', held, version: this.mayReuse ? NEWEST_VERSION : undefined }];
  }

  next(): Expected {
    const expected = this.answered.get(this.nextIndex);
    if (!expected) throw new ProtocolError('the stream has an object that was not offered');
    this.answered.delete(this.nextIndex++);
    return expected;
  }

  awaitsSize(sizeBytes: number): boolean {
    for (const expected of this.answered.values()) if (expected.sizeBytes === sizeBytes) return true;
    return false;
  }

  /** Undefined where it has no earlier version here, or is settled. */
  toCompare(index: number): Expected | undefined {
    return this.comparable.get(index);
  }

  settle({ name, index }: Expected): void {
    this.pendingNames.delete(name);
    this.comparable.delete(index);
    this.settledObjects++;
  }

  private async lookUp([name, sizeBytes]: [string, number], earlierName?: string): Promise<Expected> {
    const expected: Expected = { index: this.answeredObjects++, name, sizeBytes };
    const object = await this.store.stat(name);
    if (object?.sizeBytes === sizeBytes) expected.storedSha256 = object.sha256;
    const partBytes = await this.parts.adopt(name, sizeBytes);
    if (partBytes !== undefined) {
      expected.part = { sizeBytes: partBytes, hash: await hashFilePrefix(this.parts.pathOf(name), partBytes) };
    }
    if (!this.mayReuse || sizeBytes < LEAST_COMPARED_BYTES) return expected;
    const earlier = object ?? (earlierName === undefined ? undefined : await this.store.stat(earlierName));
    if (!earlier || earlier.sizeBytes < LEAST_COMPARED_BYTES) return expected;
    expected.earlier = earlier;
    this.comparable.set(expected.index, expected);
    return expected;
  }

  /** A small file that is here under its name and with its size is almost surely unchanged, and not worth a search. */
  private async tellOfOtherNames(offered: Expected[]): Promise<Frame[]> {
    const wanted = offered.filter(({ storedSha256, sizeBytes }) => !storedSha256 || sizeBytes >= LEAST_COMPARED_BYTES);
    const known = await this.same.search(wanted.map(({ sizeBytes }) => sizeBytes));
    const frames: Frame[] = [];
    while (known.length > 0) frames.push({ type: 'known', objects: known.splice(0, KNOWN_A_MESSAGE) });
    return frames;
  }
}

function holdingOf({ storedSha256, part, earlier }: Expected, index: number): Holding {
  const heldPart = part && { sizeBytes: part.sizeBytes, sha256: part.hash.digest().toString('hex') };
  return { index, sha256: storedSha256, part: heldPart, earlierBytes: earlier?.sizeBytes };
}

function refuse(name: string, problem: string | undefined): void {
  if (problem) throw new ProtocolError(`${quoteName(name)} is refused: ${problem}`);
}
