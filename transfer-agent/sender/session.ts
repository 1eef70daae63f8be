/** One transfer, from the sender's side: it joins the offers, the packer and the blaster, and watches for a stall. */
import { setMaxListeners } from 'node:events';
import { isIPv6 } from 'node:net';
import { allowedWindowBytes, trackWindow } from '../memory/windows.js';
import type { DataPath, SendSocket } from '../udp/types.js';
import { Control } from '../wire/control.js';
import { DatagramCodec } from '../wire/datagram.js';
import type { Frame } from '../wire/frames.js';
import { MAX_WINDOW_BYTES, NEWEST_VERSION, PROTOCOL_NAME, PROTOCOL_VERSION, ProtocolError } from '../wire/limits.js';
import { Blaster } from './blaster.js';
import { Comparisons } from './comparisons.js';
import type { Connection } from './connect.js';
import { KnownContent } from './known-content.js';
import { Offers } from './offers.js';
import { Outbox } from './outbox.js';
import { Packer } from './packer.js';
import { SendBuffer } from './send-buffer.js';
import type { SourceObject } from './sources.js';
import type { Flow, Uplink } from './uplink.js';
import { type WaitingFor, Watchdog } from './watchdog.js';

const WATCH_EVERY_MS = 200;
/** A receiver shows no progress while it hashes an object or uploads it. It is assumed to do so at least this fast. */
const SLOWEST_STORE_BYTES_PER_MS = 5000;

export interface SendProgress {
  /** At the receiver, whether sent now or found there. */
  doneBytes: number;
  totalBytes: number;
  doneObjects: number;
  totalObjects: number;
  /** The part of `doneBytes` that did not have to be sent. */
  skippedBytes: number;
  transport: 'udp' | 'tcp';
  /** Set when nothing has moved for some seconds. */
  waitingFor?: WaitingFor;
}

export interface SessionSetup {
  objects: readonly SourceObject[];
  connection: Connection;
  dataPath: DataPath;
  socket: SendSocket;
  stallLimitMs: number;
  sourceNews?: () => number;
  /** Whether the receiver may be told to use content that it has. */
  mayReuse: boolean;
  onProgress?: (progress: SendProgress) => void;
}

export class SendSession implements Flow {
  readonly blaster: Blaster;
  readonly packer: Packer;
  /** The indexes of objects that the receiver failed to make from content that it had. */
  readonly wantedAgain = new Set<number>();
  private readonly known = new KnownContent();
  private readonly comparisons: Comparisons;
  private readonly control: Control;
  private readonly codec: DatagramCodec;
  private readonly offers: Offers;
  private readonly watchdog: Watchdog;
  private readonly stream = new SendBuffer();
  private readonly stop = new AbortController();
  private readonly totalBytes: number;
  private readonly largestBytes: number;
  private finished = false;
  private settledObjects = 0;
  private doneBytes = 0;
  private watchedAtMs = 0;
  private sourceNews = 0;

  constructor(private readonly setup: SessionSetup) {
    const { objects, connection, socket } = setup;
    setMaxListeners(0, this.stop.signal);
    this.totalBytes = objects.reduce((sum, object) => sum + object.sizeBytes, 0);
    this.largestBytes = objects.reduce((most, object) => Math.max(most, object.sizeBytes), 0);
    this.control = new Control(connection.socket, 'receiver', {
      onFrame: (frame) => this.onFrame(frame),
      onEnd: (error) => this.end(error),
    });
    this.codec = new DatagramCodec(this.control.secret, socket.arena, setup.dataPath.makeCipher);
    this.watchdog = new Watchdog(setup.stallLimitMs);
    this.offers = new Offers(objects, (frame) => this.control.send(frame));
    this.comparisons = new Comparisons(objects, this.offers, (frame) => this.control.send(frame));
    const reuse = { isAllowed: setup.mayReuse, known: this.known, comparisons: this.comparisons };
    this.packer = new Packer(objects, this.offers, this.stream, reuse, this.stop.signal);
    this.blaster = new Blaster({
      stream: this.stream,
      outbox: new Outbox(socket, this.codec),
      control: this.control,
      headerBytes: isIPv6(connection.peer.host) ? 48 : 28,
      rttMs: connection.rttMs,
      totalBytes: this.totalBytes,
    });
  }

  get deliveryRate(): number {
    return this.blaster.rateControl.deliveryRate;
  }

  get rttMs(): number {
    return this.blaster.rateControl.rttMs;
  }

  /** Resolves once the receiver has said that every object is durable. */
  async run(uplink: Uplink): Promise<void> {
    const { signal } = this.stop;
    this.control.send({ type: 'hello', protocol: PROTOCOL_NAME, version: PROTOCOL_VERSION, upTo: NEWEST_VERSION });
    this.offers.offerMore(0);
    const untrack = trackWindow(this.stream);
    this.shareMemory();
    this.packer.run().catch((error: Error) => this.end(error));
    const leave = uplink.join(this);
    if (!signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve));
    leave();
    untrack();
    this.codec.close();
    if (!this.finished) throw signal.reason;
    this.settledObjects = this.setup.objects.length;
    this.stream.acknowledge(this.stream.writtenBytes);
    this.setup.onProgress?.(this.progress());
  }

  /** Where this is called more than once, the first reason is the one reported. */
  end(reason: Error): void {
    this.control.close(this.finished ? undefined : { type: 'abort', reason: reason.message });
    this.stop.abort(reason);
    this.offers.fail(reason);
    this.comparisons.fail(reason);
    this.stream.fail(reason);
  }

  pump(nowMs: number, allowedBytes: number, fairRate: number): number {
    if (this.stop.signal.aborted) return 0;
    try {
      if (nowMs - this.watchedAtMs >= WATCH_EVERY_MS) this.watch(nowMs);
      this.blaster.rateControl.setFairRate(fairRate, nowMs);
      return this.blaster.pump(performance.now(), allowedBytes);
    } catch (error) {
      this.end(error as Error);
      return 0;
    }
  }

  private onFrame(frame: Frame): void {
    if (frame.type === 'report') {
      this.shareMemory();
      this.blaster.onReport(frame.report, performance.now());
      this.settledObjects = frame.report.settledObjects;
    } else if (frame.type === 'answer') {
      this.offers.onAnswer(frame.held, frame.version);
    } else if (frame.type === 'known') {
      this.known.onKnown(frame.objects);
    } else if (frame.type === 'digests') {
      this.comparisons.onDigests(frame.index, frame.digests);
    } else if (frame.type === 'again' && this.setup.mayReuse && frame.index < this.offers.answered) {
      this.wantedAgain.add(frame.index);
    } else if (frame.type === 'finished' && this.stream.sentBytes === this.stream.writtenBytes && this.stream.ended) {
      this.finished = true;
      this.end(new Error('The transfer is over.'));
    } else {
      throw new ProtocolError(`the receiver sent "${frame.type}" out of turn`);
    }
    this.offers.offerMore(this.settledObjects);
  }

  private shareMemory(): void {
    this.stream.limitBytes = allowedWindowBytes(this.stream, MAX_WINDOW_BYTES);
  }

  private watch(nowMs: number): void {
    const { stream, packer, offers, setup } = this;
    this.watchedAtMs = nowMs;
    const waitingFor = this.waitingFor();
    if (waitingFor === 'source') this.sourceNews = setup.sourceNews?.() ?? 0;
    const signs = {
      moved:
        stream.acknowledgedBytes + packer.totals.readBytes + offers.answered + this.settledObjects + this.sourceNews,
      heardAtMs: this.control.heardAtMs,
      waitingFor,
      receiverGraceMs: this.largestBytes / SLOWEST_STORE_BYTES_PER_MS,
    };
    const lastingWait = this.watchdog.look(signs, nowMs);
    setup.onProgress?.({ ...this.progress(), waitingFor: lastingWait });
  }

  private waitingFor(): WaitingFor {
    const { stream, packer } = this;
    if (stream.acknowledgedBytes < stream.sentBytes) return 'network';
    if (this.comparisons.isWaiting) return 'receiver';
    const hasWork = packer.packed.length + packer.failures.length < this.offers.answered;
    return hasWork && stream.sentBytes === stream.writtenBytes ? 'source' : 'receiver';
  }

  private progress(): SendProgress {
    const { payloadBytes, skippedBytes } = this.packer.totals;
    const onTheWayBytes = this.stream.writtenBytes - this.stream.acknowledgedBytes;
    this.doneBytes = Math.max(this.doneBytes, skippedBytes + Math.max(payloadBytes - onTheWayBytes, 0));
    return {
      doneBytes: this.doneBytes,
      totalBytes: this.totalBytes,
      doneObjects: this.settledObjects,
      totalObjects: this.setup.objects.length,
      skippedBytes,
      transport: this.blaster.path.udpBlocked ? 'tcp' : 'udp',
    };
  }
}
