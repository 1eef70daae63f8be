/** One transfer, from the receiver's side: it joins the collector, the inventory and the unpacker. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { TLSSocket } from 'node:tls';
import { codeOf } from '../../base/errors.js';
import { MiB } from '../../base/units.js';
import type { ContentStore } from '../store/store.js';
import { formatEndpoint } from '../udp/types.js';
import { Control } from '../wire/control.js';
import { DatagramCodec, type MakeCipher } from '../wire/datagram.js';
import type { Frame } from '../wire/frames.js';
import { NEWEST_VERSION, PROTOCOL_VERSION, ProtocolError, SILENCE_LIMIT_MS } from '../wire/limits.js';
import { Collector, REPORT_EVERY_MS } from './collector.js';
import { digestsOf } from './digests.js';
import { Inventory } from './inventory.js';
import { Parts } from './parts.js';
import { Reassembly } from './reassembly.js';
import { SameContent } from './same-content.js';
import { Unpacker } from './unpacker.js';

/** Reports go on for a while after the last news, so that TCP sees a lost one from those behind it. */
const IDLE = { afterMs: 1000, reportEveryMs: 100 };
const MAX_BACKLOG_BYTES = 16 * MiB;
const BULK_BACKLOG_BYTES = MiB / 4;

export interface SessionSummary {
  from: string;
  storedObjects: number;
  storedBytes: number;
  unchangedObjects: number;
  seconds: number;
  /** Why it ended early. */
  error?: string;
}

export interface SessionSetup {
  socket: TLSSocket;
  store: ContentStore;
  arena: Buffer;
  makeCipher: MakeCipher;
}

export class ReceiveSession {
  readonly stream = new Reassembly();
  readonly collector: Collector;
  readonly codec: DatagramCodec;
  /** Set once it takes nothing more from the network. */
  failure?: Error;
  private readonly startedAtMs = performance.now();
  private readonly from: string;
  private readonly control: Control;
  private readonly parts: Parts;
  private readonly inventory: Inventory;
  private answering: Promise<void> = Promise.resolve();
  private readonly same: SameContent;
  /** Apart from the answers, which must not wait while a large object is read. */
  private comparing: Promise<void> = Promise.resolve();
  private nextToCompare = 0;
  private greeted = false;
  private reportedAtMs = Number.NEGATIVE_INFINITY;

  constructor(private readonly setup: SessionSetup) {
    const { socket, store } = setup;
    this.from = formatEndpoint({ host: socket.remoteAddress ?? 'unknown', port: socket.remotePort ?? 0 });
    this.control = new Control(socket, 'sender', {
      onFrame: (frame) => this.onFrame(frame),
      onEnd: (error) => this.fail(error),
    });
    this.codec = new DatagramCodec(this.control.secret, setup.arena, setup.makeCipher);
    this.collector = new Collector(this.codec, this.stream, this.startedAtMs);
    this.parts = new Parts(store);
    this.same = new SameContent(store, this.parts);
    this.inventory = new Inventory(store, this.parts, this.same);
  }

  /** Offers wait for `predecessors`: broken sessions that are still closing the files that this one may resume. */
  async run(predecessors: Promise<unknown>): Promise<SessionSummary> {
    const { store } = this.setup;
    this.inTurn(async () => {
      await predecessors;
      await this.parts.findOrphans();
    });
    const askAgain = (index: number): void => this.control.send({ type: 'again', index });
    const unpacker = new Unpacker(this.stream, this.inventory, this.parts, store, this.same, askAgain);
    await unpacker.run().catch((error: Error) => this.fail(error));
    await Promise.all([this.answering, this.comparing]);
    await this.same.close();
    await this.parts.abandon();
    this.control.close({ type: 'finished' });
    const seconds = (performance.now() - this.startedAtMs) / 1000;
    return { from: this.from, ...unpacker.totals, seconds, error: this.failure?.message };
  }

  tick(nowMs: number): void {
    if (this.failure) return;
    if (nowMs - this.control.heardAtMs > SILENCE_LIMIT_MS || this.control.backlogBytes > MAX_BACKLOG_BYTES) {
      this.fail(new Error('The sender has stopped answering.'));
      return;
    }
    const idle = nowMs - this.collector.activeAtMs > IDLE.afterMs;
    // Rounded, or a tick that came a moment early would put the report off by a whole tick.
    if (Math.ceil(nowMs - this.reportedAtMs) < (idle ? IDLE.reportEveryMs : REPORT_EVERY_MS)) return;
    this.reportedAtMs = nowMs;
    this.control.send({ type: 'report', report: this.collector.report(nowMs, this.inventory.settledObjects) });
  }

  fail(error: Error): void {
    this.failure ??= explain(error);
    this.control.close({ type: 'abort', reason: this.failure.message });
    this.stream.fail(this.failure);
  }

  private onFrame(frame: Frame): void {
    if (frame.type === 'hello' && !this.greeted) {
      this.greeted = true;
      this.inventory.mayReuse = (frame.upTo ?? frame.version) >= NEWEST_VERSION;
      if (frame.version === PROTOCOL_VERSION) return;
      throw new Error(
        `The sender speaks version ${frame.version} of the protocol, and the receiver version ${PROTOCOL_VERSION}. Run the same release of edgeplan at both ends.`,
      );
    }
    if (!this.greeted) throw new ProtocolError('the first message is not "hello"');
    if (frame.type === 'done') {
      this.collector.onDone(frame.packets, performance.now());
    } else if (frame.type === 'offer') {
      this.inventory.admit(frame);
      this.inTurn(async () => {
        for (const reply of await this.inventory.answer(frame)) await this.sendInBulk(reply);
      });
    } else if (frame.type === 'compare' && frame.index >= this.nextToCompare) {
      this.nextToCompare = frame.index + 1;
      this.compare(frame.index);
    } else if (frame.type === 'data') {
      this.collector.activeAtMs = performance.now();
      if (!this.stream.insert(frame.offset, frame.bytes, 0, frame.bytes.length)) {
        throw new ProtocolError('data lies outside the window');
      }
    } else {
      throw new ProtocolError(`the sender sent "${frame.type}" out of turn`);
    }
  }

  /** The sender asks ahead, so the object may be settled before or while its earlier version is read. */
  private compare(index: number): void {
    const expected = this.inventory.toCompare(index);
    if (!expected) return;
    const isWanted = (): boolean => !this.failure && this.inventory.toCompare(index) !== undefined;
    const sendAll = async (): Promise<void> => {
      for await (const digests of digestsOf(this.setup.store, expected, isWanted)) {
        await this.sendInBulk({ type: 'digests', index, digests: digests.toString('base64') });
      }
    };
    this.comparing = this.comparing.then(sendAll).catch((error) => this.fail(error));
  }

  /** Reports share the connection, and must not queue behind much. */
  private async sendInBulk(frame: Frame): Promise<void> {
    while (!this.failure && this.control.backlogBytes > BULK_BACKLOG_BYTES) await sleep(REPORT_EVERY_MS);
    this.control.send(frame);
  }

  private inTurn(task: () => Promise<void>): void {
    this.answering = this.answering.then(() => (this.failure ? undefined : task())).catch((error) => this.fail(error));
  }
}

function explain(error: Error): Error {
  if (codeOf(error) !== 'ENOSPC' && codeOf(error) !== 'EDQUOT') return error;
  return new Error("The receiver's disk is full. Free some space and send again; what has arrived is kept.");
}
