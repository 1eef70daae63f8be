/**
 * Long-distance links between TUN devices. Each direction of a link has a bottleneck of the given rate behind a drop-tail
 * queue of half a round trip, then random loss, then half the round trip's delay.
 *
 * usage: link.js MBIT RTT_MS LOSS_PERCENT SECONDS pair|star DEVICE…. It makes the devices in its own namespace, and prints
 * "ready". A pair has one link. In a star each device has a link to a switch, and device N has the IPv4 address X.X.X.N+1.
 */
import { constants, openSync, writeSync } from 'node:fs';
import { setPriority } from 'node:os';
import { loadFfi } from '../../transfer-agent/native/ffi.js';

const TUNSETIFF = 0x400454ca;
const IFF_TUN_NO_PI = 0x1001;
const SLOT_BYTES = 1536;
const BATCH = 96;
/** Of the destination, in an IPv4 header. */
const LAST_ADDRESS_BYTE = 19;

const [mbit, rttMs, lossPercent, seconds] = process.argv.slice(2, 6).map(Number);
const NAP_MICROSECONDS = mbit > 100 ? 200 : 1000;
/** Room for all that the queue and the delay hold, even in packets of 200 bytes. */
const SLOTS = Math.min(2 ** 16, Math.ceil((mbit * 125 * rttMs) / 200));
const ffi = loadFfi();
if (typeof ffi === 'string') throw new Error(`The link cannot run, because ${ffi}.`);
const { bind, addressOf } = ffi;
const ioctl = bind('ioctl', 'int', ['int', 'size_t', 'void *']);
const read = bind('read', 'intptr_t', ['int', 'uintptr_t', 'size_t']);
const write = bind('write', 'intptr_t', ['int', 'uintptr_t', 'size_t']);
const usleep = bind('usleep', 'int', ['int']);

function openTun(name: string): number {
  const fd = openSync('/dev/net/tun', constants.O_RDWR | constants.O_NONBLOCK);
  const request = Buffer.alloc(40);
  request.write(name);
  request.writeUInt16LE(IFF_TUN_NO_PI, 16);
  if (ioctl(fd, TUNSETIFF, request) !== 0) throw new Error(`Cannot make the TUN device ${name}.`);
  return fd;
}

/** Takes a packet that lies in a direction's memory. */
type Exit = (from: Direction, at: number, bytes: number, atMs: number) => void;

class Direction {
  readonly packets = Buffer.alloc(SLOTS * SLOT_BYTES);
  readonly address = addressOf(this.packets);
  private readonly lengths = new Uint16Array(SLOTS);
  private readonly dueMs = new Float64Array(SLOTS);
  private accepted = 0;
  private delivered = 0;
  private idleAtMs = 0;

  constructor(private readonly exit: Exit) {}

  /** Returns how many packets it has read. */
  readFrom(fd: number, nowMs: number): number {
    let count = 0;
    for (; count < BATCH && this.accepted - this.delivered < SLOTS; count++) {
      const bytes = read(fd, this.address + (this.accepted % SLOTS) * SLOT_BYTES, SLOT_BYTES);
      if (bytes <= 0) break;
      this.admit(bytes, nowMs);
    }
    return count;
  }

  copyFrom(from: Direction, at: number, bytes: number, atMs: number): void {
    if (this.accepted - this.delivered === SLOTS) return;
    from.packets.copy(this.packets, (this.accepted % SLOTS) * SLOT_BYTES, at, at + bytes);
    this.admit(bytes, atMs);
  }

  /** Returns how many packets were due. */
  deliver(nowMs: number): number {
    let count = 0;
    for (; count < BATCH && this.delivered < this.accepted; count++, this.delivered++) {
      const slot = this.delivered % SLOTS;
      if (this.dueMs[slot] > nowMs) break;
      this.exit(this, slot * SLOT_BYTES, this.lengths[slot], this.dueMs[slot]);
    }
    return count;
  }

  /** Keeps the packet that is in the next slot, unless it is dropped or lost. */
  private admit(bytes: number, atMs: number): void {
    if (this.idleAtMs - atMs > rttMs / 2) return;
    this.idleAtMs = Math.max(this.idleAtMs, atMs) + (bytes * 8) / (mbit * 1000);
    if (Math.random() * 100 < lossPercent) return;
    const slot = this.accepted++ % SLOTS;
    this.lengths[slot] = bytes;
    this.dueMs[slot] = this.idleAtMs + rttMs / 2;
  }
}

const isStar = process.argv[6] === 'star';
const devices = process.argv.slice(7).map(openTun);
const inward = devices.map((fd) => new Direction((from, at, bytes) => write(fd, from.address + at, bytes)));
const throughSwitch: Exit = (from, at, bytes, atMs) => {
  if (from.packets[at] >> 4 === 4) inward[from.packets[at + LAST_ADDRESS_BYTE] - 1]?.copyFrom(from, at, bytes, atMs);
};
const outward = isStar ? devices.map(() => new Direction(throughSwitch)) : inward.toReversed();
const directions = isStar ? [...outward, ...inward] : outward;

// A real link does not wait for the hosts' processors.
setPriority(-20);
writeSync(1, 'ready\n');
for (let nowMs = 0; nowMs < seconds * 1000; nowMs = performance.now())
  if (step(nowMs) < BATCH / 2) usleep(NAP_MICROSECONDS);

/** Returns the most packets that any direction has moved. */
function step(nowMs: number): number {
  let most = 0;
  for (let device = 0; device < devices.length; device++)
    most = Math.max(most, outward[device].readFrom(devices[device], nowMs));
  for (const direction of directions) most = Math.max(most, direction.deliver(nowMs));
  return most;
}
