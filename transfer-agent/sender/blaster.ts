/**
 * The sending half of the paper's protocol, with the rounds overlapped: blast, say DONE, hear what is missing, and
 * resend it ahead of new data, never waiting for an answer. It has no clock or socket of its own.
 */
import { KiB, MiB } from '../../base/units.js';
import { placeInBlock } from '../wire/blocks.js';
import { OVERHEAD_BYTES, PROBE_OFFSET } from '../wire/datagram.js';
import type { Frame } from '../wire/frames.js';
import { BLOCK_BYTES, MAX_MTU, ProtocolError } from '../wire/limits.js';
import type { Report } from '../wire/report.js';
import type { Outbox } from './outbox.js';
import { PathFinder, type PathSetup } from './path-finder.js';
import { RateControl } from './rate-control.js';
import type { SendBuffer } from './send-buffer.js';
import { Flag, SentLog } from './sent-log.js';

const DONE_EVERY_MS = { busy: 20, idle: 1000 };
/** After a late timer, the sender catches up on at most `carryMs` of sending, and on at most `burstMs` in one pump. */
const PACING = { carryMs: 12, burstMs: 4, maxBurstBytes: 2 * MiB };
const TCP = { frameBytes: 64 * KiB, backlogBytes: MiB };
/** The room that a pump needs in the log of sent packets before it starts. */
const PUMP_PACKETS = 8192;
/**
 * At this random loss or more, a piece is sent twice in a row (as twins) if no new data is left or it has been lost
 * twice. Such pieces are few, and losing one again would leave the link idle, or the window stuck, for a round trip.
 */
const TWIN_FROM_LOSS = 0.003;
const PADDING = Buffer.alloc(MAX_MTU);

export interface BlasterSetup extends Omit<PathSetup, 'socket'> {
  stream: SendBuffer;
  outbox: Outbox;
  control: { send(frame: Frame): void; readonly backlogBytes: number };
}

/** A part of the stream that lies within one block. */
interface Piece {
  offset: number;
  bytes: number;
  /** Counted up to 2. */
  timesLost: number;
}

export class Blaster {
  readonly path: PathFinder;
  readonly totals = { wireBytes: 0, resentBytes: 0, tcpBytes: 0 };
  rateControl: RateControl;
  private readonly log = new SentLog();
  private readonly missing: Piece[] = [];
  private nextMissing = 0;
  private windowEndBytes = 0;
  private seenPackets = 0;
  private previousArrived = false;
  private pathGeneration = 0;
  private creditBytes = 0;
  private pumpedAtMs?: number;
  private doneAtMs = 0;

  constructor(private readonly setup: BlasterSetup) {
    this.path = new PathFinder({ ...setup, socket: setup.outbox.socket });
    this.rateControl = new RateControl(setup.rttMs, setup.totalBytes);
  }

  pump(nowMs: number, allowedBytes: number): number {
    const { log, path, totals } = this;
    const before = totals.wireBytes;
    const { rate, rttMs } = this.rateControl;
    this.creditBytes = Math.min(this.creditBytes + rate * (nowMs - (this.pumpedAtMs ?? nowMs)), rate * PACING.carryMs);
    this.pumpedAtMs = nowMs;

    // Sending stops while reports are overdue, since the rate is then only a guess.
    if (allowedBytes > 0 && log.room >= PUMP_PACKETS && log.waitingMs(nowMs) < 1000 + 4 * rttMs) {
      for (const bytes of path.takeProbes(nowMs)) this.emit(PROBE_OFFSET, bytes - OVERHEAD_BYTES, 0, nowMs);
      if (path.udpBlocked) this.pourOverTcp(before + allowedBytes);
      else if (!path.isChecking(nowMs)) {
        const burstBytes = Math.min(this.creditBytes, rate * PACING.burstMs, PACING.maxBurstBytes);
        this.blast(before + Math.min(allowedBytes, burstBytes), nowMs);
      }
      this.setup.outbox.flush();
    }

    if (nowMs - this.doneAtMs >= DONE_EVERY_MS[log.sentPackets > log.settledPackets ? 'busy' : 'idle']) {
      this.doneAtMs = nowMs;
      this.setup.control.send({ type: 'done', packets: log.sentPackets });
    }
    return totals.wireBytes - before;
  }

  onReport(report: Report, nowMs: number): void {
    const { log } = this;
    const { stream } = this.setup;
    const possible =
      report.settledPackets >= log.settledPackets &&
      Math.max(report.settledPackets, report.seenPackets) <= log.sentPackets &&
      (report.missing[0]?.first ?? log.settledPackets) >= log.settledPackets &&
      report.contiguousBytes >= stream.acknowledgedBytes &&
      report.contiguousBytes <= stream.sentBytes;
    if (!possible) throw new ProtocolError('a report speaks of what was never sent');
    stream.acknowledge(report.contiguousBytes);
    // All that is sent stays in memory until it is acknowledged, so the receiver must not be the only limit on it.
    this.windowEndBytes = Math.min(report.windowEndBytes, report.contiguousBytes + stream.limitBytes);
    if (report.seenPackets > this.seenPackets) this.measure(report, nowMs);
    for (const { first, count } of report.missing) {
      this.settle(first, true, nowMs);
      this.settle(first + count, false, nowMs);
    }
    this.settle(report.settledPackets, true, nowMs);
    if (this.path.generation !== this.pathGeneration) {
      this.pathGeneration = this.path.generation;
      this.rateControl = new RateControl(this.setup.rttMs, 0);
    }
  }

  private blast(untilWireBytes: number, nowMs: number): void {
    const { stream } = this.setup;
    const isTail = stream.ended && stream.sentBytes === stream.writtenBytes;
    const isLossy = this.rateControl.loss.random >= TWIN_FROM_LOSS;
    const payloadBytes = this.path.datagramBytes - OVERHEAD_BYTES;
    const wireBytes = this.path.datagramBytes + this.setup.headerBytes;
    while (this.totals.wireBytes < untilWireBytes && this.log.room >= 2) {
      const datagrams = Math.ceil((untilWireBytes - this.totals.wireBytes) / wireBytes);
      const piece = this.nextPiece(payloadBytes * Math.min(datagrams, this.log.room >> 1));
      if (!piece) return;
      const twin = isLossy && (isTail || piece.timesLost > 1);
      const flags = piece.timesLost > 0 ? Flag.resent : 0;
      for (let done = 0; done < piece.bytes; done += payloadBytes) {
        const bytes = Math.min(payloadBytes, piece.bytes - done);
        this.emit(piece.offset + done, bytes, twin ? Flag.hasTwin : flags, nowMs);
        if (twin) this.emit(piece.offset + done, bytes, flags | Flag.isTwin, nowMs);
      }
      if (twin) this.totals.resentBytes += piece.bytes;
    }
  }

  private pourOverTcp(untilWireBytes: number): void {
    const { control, stream } = this.setup;
    while (this.totals.wireBytes < untilWireBytes && control.backlogBytes < TCP.backlogBytes) {
      const leftBytes = Math.max(Math.ceil(untilWireBytes - this.totals.wireBytes), KiB);
      const piece = this.nextPiece(Math.min(TCP.frameBytes, leftBytes));
      if (!piece) return;
      control.send({ type: 'data', offset: piece.offset, bytes: stream.blocks.view(piece.offset, piece.bytes) });
      this.totals.tcpBytes += piece.bytes;
      // The kernel's segments cannot be seen from here; headers add about a twentieth.
      this.totals.wireBytes += Math.ceil(piece.bytes * 1.05);
    }
  }

  /** Resends go first: until a gap is filled, the receiver cannot write past it and neither end can free memory. */
  private nextPiece(maxBytes: number): Piece | undefined {
    const { stream } = this.setup;
    for (; this.nextMissing < this.missing.length; this.nextMissing++) {
      const gap = this.missing[this.nextMissing];
      const end = gap.offset + gap.bytes;
      const offset = Math.max(gap.offset, stream.acknowledgedBytes);
      if (offset >= end) continue;
      const bytes = Math.min(maxBytes, end - offset);
      gap.offset = offset + bytes;
      gap.bytes = end - gap.offset;
      this.totals.resentBytes += bytes;
      return { offset, bytes, timesLost: gap.timesLost };
    }
    if (this.nextMissing > 0) this.missing.length = this.nextMissing = 0;
    const offset = stream.sentBytes;
    const availableBytes = Math.min(stream.writtenBytes, this.windowEndBytes) - offset;
    if (availableBytes <= 0) return undefined;
    const bytes = Math.min(maxBytes, availableBytes, BLOCK_BYTES - placeInBlock(offset));
    stream.markSent(bytes);
    return { offset, bytes, timesLost: 0 };
  }

  private emit(offset: number, payloadBytes: number, flags: number, nowMs: number): void {
    const { outbox, stream } = this.setup;
    const isProbe = offset === PROBE_OFFSET;
    const plain = isProbe ? PADDING : stream.blocks.at(offset);
    const offloaded = outbox.add(this.log.sentPackets, offset, plain, isProbe ? 0 : placeInBlock(offset), payloadBytes);
    const bytes = payloadBytes + OVERHEAD_BYTES;
    this.log.add(offset, bytes, flags | (offloaded ? Flag.offloaded : 0), nowMs, this.rateControl.rate);
    this.creditBytes -= bytes;
    this.totals.wireBytes += bytes + this.setup.headerBytes;
  }

  private settle(untilPacket: number, arrived: boolean, nowMs: number): void {
    const { log, path } = this;
    for (; log.settledPackets < untilPacket; log.settledPackets++) {
      const slot = log.slotOf(log.settledPackets);
      const offset = log.offset[slot];
      const flags = log.flags[slot];
      const bytes = log.datagramBytes[slot];
      if (offset === PROBE_OFFSET) {
        path.onProbe(bytes, arrived, nowMs);
        continue;
      }
      path.onData(bytes, arrived, (flags & Flag.offloaded) !== 0, nowMs);
      const covered = arrived || flags & Flag.hasTwin || (flags & Flag.isTwin && this.previousArrived);
      if (!covered)
        this.missing.push({ offset, bytes: bytes - OVERHEAD_BYTES, timesLost: flags & Flag.resent ? 2 : 1 });
      this.previousArrived = arrived;
    }
  }

  private measure({ seenPackets, arrivalUs, heldUs, receivedBytes }: Report, nowMs: number): void {
    const { log } = this;
    this.seenPackets = seenPackets;
    const packet = seenPackets - 1;
    const slot = log.slotOf(packet);
    if (log.offset[slot] === PROBE_OFFSET) return;
    const sentAtMs = log.sentAtMs[slot];
    const rttMs = Math.max(nowMs - sentAtMs - heldUs / 1000, 0);
    const point = { packet, sentAtMs, arrivalMs: arrivalUs / 1000, rttMs, receivedBytes };
    this.rateControl.onPoint({ ...point, sentBytes: log.totalBytes[slot], pacingRate: log.pacingRate[slot] }, nowMs);
  }
}
