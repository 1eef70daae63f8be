/**
 * One object that is in a store or on its way there, for a sender that passes it on. Its bytes are read from wherever
 * they are at the moment: the staged file while it arrives, and the store after that. The sender hashes all that it reads,
 * and withdraws the object where the hash is wrong, so nothing here has to know whether an attempt has failed.
 */
import { closeSync, constants, openSync } from 'node:fs';
import { Waiter } from '../../base/waiter.js';
import { read } from '../folder/descriptors.js';
import { ignoreMissing } from '../folder/staging.js';
import { readIfCached } from '../native/cached-read.js';
import { CHUNK_BYTES, readStream } from '../sender/read-source.js';
import type { ContentStore, Staged } from '../store/store.js';

export class Arrival {
  private staged?: Staged;
  private sha256?: string;
  private readonly waiter = new Waiter();

  constructor(
    private readonly store: ContentStore,
    private readonly name: string,
    private readonly sizeBytes: number,
    private isStored: boolean,
  ) {}

  onStaged(staged: Staged): void {
    this.staged = staged;
    this.waiter.notify();
  }

  /** All of it has come, and has this hash. */
  onVerified(sha256: string): void {
    this.sha256 = sha256;
    this.waiter.notify();
  }

  onStored(sha256: string): void {
    this.isStored = true;
    this.onVerified(sha256);
  }

  /** Ends every wait for it. */
  giveUp(reason: Error): void {
    this.waiter.fail(reason);
  }

  /** A chunk of an object larger than `CHUNK_BYTES` is good only until the next is asked for. */
  async *chunks(buffer: Buffer, signal: AbortSignal): AsyncGenerator<Buffer> {
    const { store, name, sizeBytes } = this;
    if (!this.staged && !this.isStored) {
      // It may have come before anything waited for it.
      const stored = await store.stat(name);
      if (stored) this.onStored(stored.sha256);
    }
    let unreadable: Staged | undefined;
    for (let position = 0; position < sizeBytes; ) {
      await this.waiter.until(() => this.isStored || (this.staged !== unreadable && covers(this.staged, position)));
      const { isStored } = this;
      const staged = isStored ? this.storedFile() : this.staged;
      const at = sizeBytes <= CHUNK_BYTES ? position : 0;
      const room = buffer.subarray(at, at + sizeBytes - position);
      const bytes = covers(staged, position) ? await readStaged(staged, position, room) : 0;
      // A file may have been moved or removed meanwhile, and a ring overwritten.
      if (bytes > 0 && (isStored || covers(this.staged, position))) {
        position += bytes;
        yield room.subarray(0, bytes);
      } else if (isStored) {
        return yield* readStream({ sizeBytes, open: (range) => store.read(name, range) }, signal, position);
      } else {
        unreadable = staged;
      }
    }
  }

  /** The hash that this site has found. */
  async verified(): Promise<string | undefined> {
    await this.waiter.until(() => this.isStored || this.sha256 !== undefined);
    return this.sha256 ?? (await this.store.stat(this.name))?.sha256;
  }

  private storedFile(): Staged | undefined {
    const file = this.store.localPath(this.name);
    return file === undefined ? undefined : { file, start: 0, end: this.sizeBytes };
  }
}

const covers = (staged: Staged | undefined, position: number): staged is Staged =>
  staged !== undefined && staged.start <= position && position < staged.end;

/** Fills the start of `buffer`, and returns how much of it: 0 where the file is gone. */
async function readStaged(
  { file, end, ringBytes = Infinity }: Staged,
  position: number,
  buffer: Buffer,
): Promise<number> {
  const at = position % ringBytes;
  const room = buffer.subarray(0, Math.min(end - position, ringBytes - at));
  let fd: number;
  try {
    fd = openSync(file, constants.O_RDONLY | constants.O_NOFOLLOW);
  } catch (error) {
    return ignoreMissing(error) ?? 0;
  }
  try {
    return readIfCached(fd, room, at) || (await read(fd, room, 0, room.length, at)).bytesRead;
  } finally {
    closeSync(fd);
  }
}
