import { MAX_UNSETTLED_PACKETS } from '../wire/limits.js';

export const Flag = {
  /** It followed another datagram in a segmented send. */
  offloaded: 1,
  /** The next packet has the same payload. */
  hasTwin: 2,
  isTwin: 4,
  resent: 8,
} as const;

/** What is remembered of each unsettled packet. Typed arrays spare the garbage collector an object for each. */
export class SentLog {
  sentPackets = 0;
  settledPackets = 0;
  readonly offset = new Float64Array(MAX_UNSETTLED_PACKETS);
  readonly datagramBytes = new Uint16Array(MAX_UNSETTLED_PACKETS);
  readonly flags = new Uint8Array(MAX_UNSETTLED_PACKETS);
  readonly sentAtMs = new Float64Array(MAX_UNSETTLED_PACKETS);
  readonly pacingRate = new Float32Array(MAX_UNSETTLED_PACKETS);
  /** The bytes of this datagram and of all before it. */
  readonly totalBytes = new Float64Array(MAX_UNSETTLED_PACKETS);
  private sumBytes = 0;

  get room(): number {
    return MAX_UNSETTLED_PACKETS - (this.sentPackets - this.settledPackets);
  }

  slotOf(packet: number): number {
    return packet % MAX_UNSETTLED_PACKETS;
  }

  add(offset: number, datagramBytes: number, flags: number, nowMs: number, pacingRate: number): void {
    const slot = this.slotOf(this.sentPackets++);
    this.sumBytes += datagramBytes;
    this.offset[slot] = offset;
    this.datagramBytes[slot] = datagramBytes;
    this.flags[slot] = flags;
    this.sentAtMs[slot] = nowMs;
    this.pacingRate[slot] = pacingRate;
    this.totalBytes[slot] = this.sumBytes;
  }

  /** How long the oldest unsettled packet has waited. */
  waitingMs(nowMs: number): number {
    return this.sentPackets > this.settledPackets ? nowMs - this.sentAtMs[this.slotOf(this.settledPackets)] : 0;
  }
}
