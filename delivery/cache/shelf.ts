import { rmSync, statfsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { GiB, KiB, MiB } from '../../base/units.js';
import type { ByteRange, StoredObject } from '../../transfer-agent/store/store.js';
import { lengthOf } from '../http/body.js';
import { Piece } from './piece.js';

/** An object is cut into cells of this size, and no piece crosses from one to the next. */
export const CELL_BYTES = 4 * MiB;
/** The cache gives way, whatever its limit, so that this much of the disk stays free for content and logs. */
export const KEPT_FREE_BYTES = 1 * GiB;
/** A piece that was used this recently is not pushed out by another, which would have both fetched again and again. */
export const PROTECTED_MS = 120_000;
/** Bounds the index in memory. */
const MAX_PIECES = 50_000;
const DISK_BLOCK_BYTES = 4 * KiB;
/** At 10 Gbit/s, a rollout writes a third of `KEPT_FREE_BYTES` in this time. */
const WATCH_MS = 250;

const cellOf = (name: string, position: number): string => `${name} ${Math.floor(position / CELL_BYTES)}`;
const roomFor = (range: ByteRange): number => Math.ceil(lengthOf(range) / DISK_BLOCK_BYTES) * DISK_BLOCK_BYTES;

/** The pieces on disk, and the room that they may take. It starts empty, so a crash can leave nothing half written. */
export class Shelf {
  limitBytes = 0;
  usedBytes = 0;
  readonly #folder: string;
  readonly #freeBytes: () => number;
  /** The least recently used first. */
  readonly #pieces = new Set<Piece>();
  readonly #byCell = new Map<string, Piece[]>();
  /** Of pieces whose files are being removed: no longer used, and not yet free. */
  #leavingBytes = 0;
  #files = 0;

  constructor(folder: string, freeBytes = (): number => freeBytesAt(dirname(folder))) {
    this.#folder = folder;
    this.#freeBytes = freeBytes;
    rmSync(folder, { recursive: true, force: true });
    setInterval(() => void this.giveWay(), WATCH_MS).unref();
  }

  get pieces(): Piece[] {
    return [...this.#pieces];
  }

  inCell(name: string, position: number): readonly Piece[] {
    return this.#byCell.get(cellOf(name, position)) ?? [];
  }

  touch(piece: Piece): void {
    piece.usedMs = Date.now();
    if (this.#pieces.delete(piece)) this.#pieces.add(piece);
  }

  /** A new, empty piece. Undefined where there is no room for it. */
  add(stored: StoredObject, range: ByteRange): Piece | undefined {
    const { name } = stored;
    const neededBytes = roomFor(range);
    const roomBytes = this.#roomBytes();
    const isFull = (): boolean => this.usedBytes + neededBytes > roomBytes || this.#pieces.size >= MAX_PIECES;
    for (const old of this.#pieces) {
      if (!isFull() || Date.now() - old.usedMs < PROTECTED_MS) break;
      void this.remove(old);
    }
    if (isFull()) return undefined;
    const piece = new Piece(stored, range, join(this.#folder, `${name}-${this.#files++}`));
    this.usedBytes += neededBytes;
    this.#byCell.set(cellOf(name, range.start), [...this.inCell(name, range.start), piece]);
    this.touch(piece);
    this.#pieces.add(piece);
    return piece;
  }

  async remove(piece: Piece): Promise<void> {
    if (!this.#pieces.delete(piece)) return;
    const { name, range } = piece;
    const others = this.inCell(name, range.start).filter((other) => other !== piece);
    if (others.length > 0) this.#byCell.set(cellOf(name, range.start), others);
    else this.#byCell.delete(cellOf(name, range.start));
    this.usedBytes -= roomFor(range);
    this.#leavingBytes += roomFor(range);
    await piece.drop();
    this.#leavingBytes -= roomFor(range);
  }

  /** Removes pieces, recent ones too, until the rest fit the limit and leave the disk its free room. */
  async giveWay(): Promise<void> {
    if (this.#pieces.size === 0) return;
    const roomBytes = this.#roomBytes();
    const removals = [];
    for (const piece of this.#pieces) {
      if (this.usedBytes <= roomBytes) break;
      removals.push(this.remove(piece));
    }
    await Promise.all(removals);
  }

  #roomBytes(): number {
    return Math.min(this.limitBytes, this.usedBytes + this.#leavingBytes + this.#freeBytes() - KEPT_FREE_BYTES);
  }
}

/** 0 where the disk cannot be asked. */
function freeBytesAt(folder: string): number {
  try {
    const { bavail, bsize } = statfsSync(folder);
    return bavail * bsize;
  } catch {
    return 0;
  }
}
