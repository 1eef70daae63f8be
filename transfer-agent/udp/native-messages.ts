import { Option } from '../native/sockets.js';

// 64-bit Linux's `struct mmsghdr`, `struct iovec` and `struct cmsghdr`. Each message has room for two of the last.
const HEADER = { bytes: 64, vector: 16, vectorCount: 24, control: 32, controlBytes: 40, transferred: 56 };
const VECTOR = { bytes: 16, base: 0, length: 8 };
const CONTROL = { bytes: 64, length: 0, level: 8, type: 12, value: 16 };
/** What a segment size takes, with its header and padding. */
const SEGMENT_CONTROL_BYTES = 24;

/** The array that `sendmmsg` and `recvmmsg` take. Each message is one stretch of the arena. */
export class Messages {
  private readonly memory: DataView;
  private readonly address: number;
  private readonly arenaAddress: number;

  constructor(
    readonly capacity: number,
    private readonly arena: Buffer,
    addressOf: (buffer: Buffer) => number,
  ) {
    const memory = Buffer.alloc(capacity * (HEADER.bytes + VECTOR.bytes + CONTROL.bytes));
    this.memory = new DataView(memory.buffer, memory.byteOffset, memory.length);
    this.address = addressOf(memory);
    this.arenaAddress = addressOf(arena);
    for (let index = 0; index < capacity; index++) {
      const header = index * HEADER.bytes;
      this.write(header + HEADER.vector, this.address + this.vectorAt(index));
      this.write(header + HEADER.vectorCount, 1);
      this.write(header + HEADER.control, this.address + this.controlAt(index));
    }
  }

  addressFrom(index: number): number {
    return this.address + index * HEADER.bytes;
  }

  /** The kernel cuts the message into datagrams of `segmentBytes`, if it is longer than that. */
  prepareSend(index: number, at: number, bytes: number, segmentBytes: number): void {
    this.point(index, at, bytes, bytes > segmentBytes ? SEGMENT_CONTROL_BYTES : 0);
    if (bytes <= segmentBytes) return;
    const control = this.controlAt(index);
    this.write(control + CONTROL.length, CONTROL.value + 2);
    this.memory.setInt32(control + CONTROL.level, Option.segment[0], true);
    this.memory.setInt32(control + CONTROL.type, Option.segment[1], true);
    this.memory.setUint16(control + CONTROL.value, segmentBytes, true);
  }

  prepareReceive(index: number, at: number, bytes: number): void {
    this.point(index, at, bytes, CONTROL.bytes);
  }

  receivedBytes(index: number): number {
    return this.memory.getUint32(index * HEADER.bytes + HEADER.transferred, true);
  }

  /** The size of the datagrams that the kernel joined into this message, or 0 if it is just one. */
  receivedSegmentBytes(index: number): number {
    const at = this.valueAt(index, Option.coalesce);
    return at < 0 ? 0 : this.memory.getInt32(at, true);
  }

  /** When the kernel got the message, by the wall clock, or 0 if it does not say. */
  receivedAtMs(index: number): number {
    const at = this.valueAt(index, Option.timestamp);
    return at < 0 ? 0 : this.memory.getUint32(at, true) * 1000 + this.memory.getUint32(at + 8, true) / 1000;
  }

  /** Where the value is that the kernel has attached for this option, or -1. */
  private valueAt(index: number, option: readonly number[]): number {
    const { memory } = this;
    let at = this.controlAt(index);
    const end = at + memory.getUint32(index * HEADER.bytes + HEADER.controlBytes, true);
    while (at + CONTROL.value < end) {
      const [level, type] = [memory.getInt32(at + CONTROL.level, true), memory.getInt32(at + CONTROL.type, true)];
      if (level === option[0] && type === option[1]) return at + CONTROL.value;
      at += Math.max(CONTROL.value, (memory.getUint32(at + CONTROL.length, true) + 7) & ~7);
    }
    return -1;
  }

  private point(index: number, at: number, bytes: number, controlBytes: number): void {
    if (at < 0 || at + bytes > this.arena.length) throw new RangeError('The message is outside its buffer.');
    this.write(this.vectorAt(index) + VECTOR.base, this.arenaAddress + at);
    this.write(this.vectorAt(index) + VECTOR.length, bytes);
    this.write(index * HEADER.bytes + HEADER.controlBytes, controlBytes);
  }

  private vectorAt(index: number): number {
    return this.capacity * HEADER.bytes + index * VECTOR.bytes;
  }

  private controlAt(index: number): number {
    return this.capacity * (HEADER.bytes + VECTOR.bytes) + index * CONTROL.bytes;
  }

  private write(at: number, value: number): void {
    this.memory.setUint32(at, value, true);
    this.memory.setUint32(at + 4, value / 2 ** 32, true);
  }
}
