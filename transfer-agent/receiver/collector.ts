/** The receiving half of the paper's protocol: takes in datagrams, and lists what is missing. It has no clock or socket. */

import { placeInBlock } from '../wire/blocks.js';
import {
  type DatagramCodec,
  HEADER_BYTES,
  OVERHEAD_BYTES,
  offsetAt,
  PROBE_OFFSET,
  packetAt,
} from '../wire/datagram.js';
import { MAX_UNSETTLED_PACKETS, ProtocolError } from '../wire/limits.js';
import type { Report } from '../wire/report.js';
import type { Reassembly } from './reassembly.js';

export const REPORT_EVERY_MS = 8;
/** How long a packet that has been overtaken may still arrive. It grows whenever one proves it too short. */
const REORDER_MS = { first: 4, max: 250, growth: 1.5 };

export class Collector {
  /** When a datagram or a DONE last told it something new. */
  activeAtMs = 0;
  /** For each slot, one more than the lap of the last packet number that arrived in it. */
  private readonly laps = new Uint32Array(MAX_UNSETTLED_PACKETS);
  private readonly marks: { atMs: number; packets: number }[] = [];
  private settledPackets = 0;
  private seenPackets = 0;
  private donePackets = 0;
  private arrivalMs = 0;
  private receivedBytes = 0;
  private reportedBytes = 0;
  private reorderMs = REORDER_MS.first;
  private sawLatePacket = false;

  constructor(
    private readonly codec: DatagramCodec,
    private readonly stream: Reassembly,
    private readonly startedAtMs: number,
  ) {}

  /** A datagram that is forged, damaged, replayed or out of range changes nothing. */
  onDatagram(at: number, bytes: number, nowMs: number): void {
    if (bytes <= OVERHEAD_BYTES) return;
    const packet = packetAt(this.codec.arena, at);
    const ahead = packet - this.settledPackets;
    if (Math.abs(ahead) >= MAX_UNSETTLED_PACKETS || this.hasArrived(packet) || !this.take(at, bytes)) return;
    this.laps[packet % MAX_UNSETTLED_PACKETS] = lapOf(packet);
    this.receivedBytes += bytes;
    this.activeAtMs = nowMs;
    if (ahead < 0) this.sawLatePacket = true;
    if (packet >= this.seenPackets) {
      this.seenPackets = packet + 1;
      // The kernel may have got it just before the session began.
      this.arrivalMs = Math.max(nowMs - this.startedAtMs, this.arrivalMs);
    }
  }

  onDone(packets: number, nowMs: number): void {
    if (packets > this.settledPackets + MAX_UNSETTLED_PACKETS) throw new ProtocolError('DONE names too many packets');
    if (packets <= this.donePackets) return;
    this.donePackets = packets;
    this.activeAtMs = nowMs;
  }

  report(nowMs: number, settledObjects: number): Report {
    if (this.sawLatePacket) this.reorderMs = Math.min(this.reorderMs * REORDER_MS.growth, REORDER_MS.max);
    this.sawLatePacket = false;
    // DONE can overtake datagrams that wait in the socket, so it counts only once they have stopped coming.
    const quiet = this.receivedBytes === this.reportedBytes;
    this.reportedBytes = this.receivedBytes;
    this.marks.push({ atMs: nowMs, packets: Math.max(this.seenPackets, quiet ? this.donePackets : 0) });
    const due = this.marks.splice(0, this.marks.findLastIndex(({ atMs }) => nowMs - atMs >= this.reorderMs) + 1);
    const missing = this.settle(Math.max(...due.map(({ packets }) => packets)));
    return {
      settledPackets: this.settledPackets,
      seenPackets: this.seenPackets,
      arrivalUs: Math.round(this.arrivalMs * 1000),
      heldUs: Math.round((nowMs - this.startedAtMs - this.arrivalMs) * 1000),
      receivedBytes: this.receivedBytes,
      contiguousBytes: this.stream.contiguousBytes,
      windowEndBytes: this.stream.windowEndBytes,
      settledObjects,
      missing,
    };
  }

  /** Opens a datagram, and puts its payload in the stream. */
  private take(at: number, bytes: number): boolean {
    const { codec, stream } = this;
    const offset = offsetAt(codec.arena, at);
    const payloadBytes = bytes - OVERHEAD_BYTES;
    const block = stream.blockForNew(offset, payloadBytes);
    if (!block) {
      if (!codec.open(at, bytes)) return false;
      return offset === PROBE_OFFSET || stream.insert(offset, codec.arena, at + HEADER_BYTES, payloadBytes);
    }
    if (!codec.open(at, bytes, block, placeInBlock(offset))) return false;
    stream.markArrived(offset, offset + payloadBytes);
    return true;
  }

  private settle(untilPacket: number): Report['missing'] {
    const missing: Report['missing'] = [];
    for (; this.settledPackets < untilPacket; this.settledPackets++) {
      if (this.hasArrived(this.settledPackets)) continue;
      const last = missing.at(-1);
      if (last && last.first + last.count === this.settledPackets) last.count++;
      else missing.push({ first: this.settledPackets, count: 1 });
    }
    return missing;
  }

  private hasArrived(packet: number): boolean {
    return this.laps[packet % MAX_UNSETTLED_PACKETS] >= lapOf(packet);
  }
}

function lapOf(packet: number): number {
  return Math.floor(packet / MAX_UNSETTLED_PACKETS) + 1;
}
