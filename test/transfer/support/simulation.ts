/** The real blaster and collector, on a virtual clock, over a model of a link. */
import { createHash } from 'node:crypto';
import { Collector, REPORT_EVERY_MS } from '../../../transfer-agent/receiver/collector.js';
import { Reassembly } from '../../../transfer-agent/receiver/reassembly.js';
import { Blaster } from '../../../transfer-agent/sender/blaster.js';
import { Outbox } from '../../../transfer-agent/sender/outbox.js';
import { SendBuffer } from '../../../transfer-agent/sender/send-buffer.js';
import { Uplink } from '../../../transfer-agent/sender/uplink.js';
import { chooseDataPath } from '../../../transfer-agent/udp/path.js';
import { DatagramCodec, sessionIdAt } from '../../../transfer-agent/wire/datagram.js';
import { encodeFrame, FrameParser } from '../../../transfer-agent/wire/frames.js';
import { Link, seededBytes, Timeline } from './link.js';

const MiB = 2 ** 20;
const PATTERN = seededBytes(1, MiB + 13);
const noCipher = (_key, arena) => ({
  seal: (at, bytes, plain, plainAt) => plain.copy(arena, at, plainAt, plainAt + bytes),
  open: (at, bytes, plain, plainAt) => arena.copy(plain, plainAt, at, at + bytes) === bytes,
  close() {},
});

/** TCP as its user sees it: in order, and held up for a round trip and more whenever a segment is lost. */
function controlChannel(timeline, link, onFrame) {
  const parser = new FrameParser();
  let lastAtMs = 0;
  return {
    backlogBytes: 0,
    send(frame) {
      const bytes = encodeFrame(frame);
      const { rttMs, loss } = link.shape;
      const resendMs = link.random() < loss ? 1.3 * rttMs : 0;
      lastAtMs = Math.max(lastAtMs, timeline.nowMs + rttMs / 2 + resendMs);
      timeline.at(lastAtMs, () => {
        for (const parsed of parser.push(bytes)) onFrame(parsed);
      });
    },
  };
}

class Transfer {
  finishedAtMs;
  readBytes = 0;
  nonces = [];
  #written = createHash('sha256');
  #read = createHash('sha256');
  #source = new SendBuffer();
  #sink = new Reassembly();

  constructor(timeline, link, options) {
    this.options = { startMs: 0, windowBytes: 160 * MiB, diskMbit: Number.POSITIVE_INFINITY, ...options };
    const makeCipher = options.encrypted ? chooseDataPath().makeCipher : noCipher;
    const secret = seededBytes(2, 32);
    const codec = new DatagramCodec(secret, Buffer.alloc(65_536), makeCipher);
    this.collector = new Collector(codec, this.#sink, 0);
    const arrive = (datagram) => {
      datagram.copy(codec.arena);
      if (sessionIdAt(codec.arena, 0) === codec.sessionId)
        this.collector.onDatagram(0, datagram.length, timeline.nowMs);
    };
    const arena = Buffer.alloc(512 * 1024);
    const send = (runs) => {
      for (const { at, segmentBytes, totalBytes } of runs) {
        const run = Buffer.from(arena.subarray(at, at + totalBytes));
        for (let start = 0; start < totalBytes; start += segmentBytes) {
          if (options.encrypted) this.nonces.push(run.toString('hex', start + 4, start + 16));
          if (options.dropSegment?.(start / segmentBytes, totalBytes > segmentBytes)) continue;
          link.carry(run.subarray(start, start + segmentBytes), arrive);
        }
      }
    };
    this.socket = { arena, maxMtu: 1500, offload: true, send, close() {} };
    this.toSender = controlChannel(timeline, link, ({ report }) => this.blaster.onReport(report, timeline.nowMs));
    this.blaster = new Blaster({
      stream: this.#source,
      outbox: new Outbox(this.socket, new DatagramCodec(secret, arena, makeCipher)),
      control: controlChannel(timeline, link, (frame) => {
        if (frame.type === 'done') this.collector.onDone(frame.packets, timeline.nowMs);
        else this.#sink.insert(frame.offset, frame.bytes, 0, frame.bytes.length);
      }),
      headerBytes: 28,
      rttMs: link.shape.rttMs,
      totalBytes: options.bytes,
    });
  }

  get deliveryRate() {
    return this.finishedAtMs ? 0 : this.blaster.rateControl.deliveryRate;
  }

  get sentBytes() {
    return this.#source.sentBytes;
  }

  get intact() {
    return this.readBytes === this.options.bytes && this.#read.copy().digest().equals(this.#written.copy().digest());
  }

  get mbit() {
    return (this.options.bytes * 8) / (this.finishedAtMs - this.options.startMs) / 1000;
  }

  /** Wire bytes over payload. */
  get overhead() {
    return this.blaster.totals.wireBytes / this.options.bytes - 1;
  }

  pump(nowMs, allowedBytes, fairRate) {
    const source = this.#source;
    while (!source.ended && source.writtenBytes - source.sentBytes < 4 * MiB) {
      const chunk = PATTERN.subarray(0, this.options.bytes - source.writtenBytes);
      this.#written.update(chunk);
      void source.write(chunk);
      source.ended = source.writtenBytes === this.options.bytes;
    }
    this.blaster.rateControl.setFairRate(fairRate, nowMs);
    return this.blaster.pump(nowMs, allowedBytes);
  }

  async receive(nowMs) {
    const sink = this.#sink;
    for (let left = this.options.diskMbit * 125; left > 0 && sink.availableBytes > 0; ) {
      const view = await sink.read(Math.min(left, MiB));
      this.#read.update(view);
      this.readBytes += view.length;
      left -= view.length;
    }
    sink.release();
    if (this.readBytes === this.options.bytes) this.finishedAtMs ??= nowMs;
    if (nowMs % REPORT_EVERY_MS !== 0) return;
    sink.openWindow(this.options.windowBytes);
    this.toSender.send({ type: 'report', report: this.collector.report(nowMs, 0) });
  }
}

/** Runs transfers that share a link and an uplink until all have arrived. `everyMs` may change the link as it goes. */
export async function simulate({ link: shape, transfers: all, capMbit, everyMs, limitMs = 120_000 }) {
  const timeline = new Timeline();
  const link = new Link(timeline, shape);
  const uplink = new Uplink(capMbit && capMbit * 1e6, () => () => {});
  const transfers = all.map((options) => new Transfer(timeline, link, options));
  const running = new Map();
  for (let nowMs = 0; transfers.some((transfer) => transfer.finishedAtMs === undefined); nowMs++) {
    if (nowMs > limitMs) throw new Error(`not finished after ${limitMs} simulated ms`);
    timeline.advance(nowMs);
    for (const transfer of transfers)
      if (transfer.options.startMs === nowMs) running.set(transfer, uplink.join(transfer));
    everyMs?.(nowMs, link, transfers);
    uplink.tick(nowMs);
    for (const [transfer, leave] of running) {
      await transfer.receive(nowMs);
      if (transfer.finishedAtMs !== undefined && running.delete(transfer)) leave();
    }
  }
  return transfers;
}
