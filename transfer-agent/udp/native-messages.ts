import { Option } from '../native/sockets.js';

// 64-bit Linux's `struct mmsghdr`, `struct iovec` and a `struct cmsghdr` with one small value.
const HEADER = { bytes: 64, vector: 16, vectorCount: 24, control: 32, controlBytes: 40, transferred: 56 };
const VECTOR = { bytes: 16, base: 0, length: 8 };
const CONTROL = { bytes: 24, length: 0, level: 8, type: 12, value: 16 };

/** The array that `sendmmsg` and `recvmmsg` take. Each message is one stretch of the arena. */
export class Messages {
  private readonly memory: Buffer;
  private readonly address: number;
  private readonly arenaAddress: number;

  constructor(
    readonly capacity: number,
    private readonly arena: Buffer,
    addressOf: (buffer: Buffer) => number,
  ) {
    this.memory = Buffer.alloc(capacity * (HEADER.bytes + VECTOR.bytes + CONTROL.bytes));
    this.address = addressOf(this.memory);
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
    this.point(index, at, bytes, bytes > segmentBytes);
    if (bytes <= segmentBytes) return;
    const control = this.controlAt(index);
    this.write(control + CONTROL.length, CONTROL.value + 2);
    this.memory.writeInt32LE(Option.segment[0], control + CONTROL.level);
    this.memory.writeInt32LE(Option.segment[1], control + CONTROL.type);
    this.memory.writeUInt16LE(segmentBytes, control + CONTROL.value);
  }

  prepareReceive(index: number, at: number, bytes: number): void {
    this.point(index, at, bytes, true);
  }

  receivedBytes(index: number): number {
    return this.memory.readUInt32LE(index * HEADER.bytes + HEADER.transferred);
  }

  /** The size of the datagrams that the kernel joined into this message, or 0 if it is just one. */
  receivedSegmentBytes(index: number): number {
    if (this.memory.readUInt32LE(index * HEADER.bytes + HEADER.controlBytes) === 0) return 0;
    return this.memory.readInt32LE(this.controlAt(index) + CONTROL.value);
  }

  private point(index: number, at: number, bytes: number, withControl: boolean): void {
    if (at < 0 || at + bytes > this.arena.length) throw new RangeError('The message is outside its buffer.');
    this.write(this.vectorAt(index) + VECTOR.base, this.arenaAddress + at);
    this.write(this.vectorAt(index) + VECTOR.length, bytes);
    this.write(index * HEADER.bytes + HEADER.controlBytes, withControl ? CONTROL.bytes : 0);
  }

  private vectorAt(index: number): number {
    return this.capacity * HEADER.bytes + index * VECTOR.bytes;
  }

  private controlAt(index: number): number {
    return this.capacity * (HEADER.bytes + VECTOR.bytes) + index * CONTROL.bytes;
  }

  private write(at: number, value: number): void {
    this.memory.writeUInt32LE(value % 2 ** 32, at);
    this.memory.writeUInt32LE(Math.floor(value / 2 ** 32), at + 4);
  }
}
