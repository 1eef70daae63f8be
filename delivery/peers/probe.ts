import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectionOptions } from 'node:tls';
import { requestUpgrade } from '../http/upgrade.js';
import type { SiteNode } from '../manifest/manifest.js';
import { PEER_KEEP_ALIVE_MS, PING_PROTOCOL } from './protocol.js';

/** Ticks that a ping may go unanswered before its node counts as down, and before its connection is given up. */
const DOWN_AFTER_TICKS = 2;
const RECONNECT_AFTER_TICKS = 5;
/** Answers in a row that bring a node back, so that one which comes and goes stays out. */
const UP_AFTER_ANSWERS = 3;

/** Pings one node. A ping is one byte on an open connection, because traffic between regions is billed. */
export class Probe {
  readonly node: SiteNode;
  down = false;
  readonly #tls: ConnectionOptions;
  #socket: Socket | undefined;
  #closed = false;
  /** Counted in ticks, not by the clock, so that a pause of this process is not blamed on the node. */
  #waitedTicks: number | undefined;
  #answers = 0;
  #failures = 0;
  readonly #onChange: () => void;

  constructor(node: SiteNode, tls: ConnectionOptions, onChange: () => void) {
    this.node = node;
    this.#tls = tls;
    this.#onChange = onChange;
  }

  get inDoubt(): boolean {
    return this.down || this.#failures > 0 || (this.#waitedTicks ?? 0) > 0;
  }

  tick(): void {
    if (this.#waitedTicks === undefined) return;
    this.#waitedTicks++;
    if (this.#waitedTicks >= DOWN_AFTER_TICKS) this.#setDown(true);
    if (this.#waitedTicks >= RECONNECT_AFTER_TICKS) this.#socket?.destroy();
  }

  /** The round trip, with `delayMs` of emulated distance. Undefined where the ping failed or one is under way. */
  async ping(delayMs: number): Promise<number | undefined> {
    if (this.#waitedTicks !== undefined) return undefined;
    this.#waitedTicks = 0;
    try {
      const socket = await this.#connection();
      // A handshake takes three round trips, which are not the ping's.
      this.#waitedTicks = 0;
      const startMs = performance.now();
      if (delayMs > 0) await sleep(delayMs);
      await echo(socket);
      this.#failures = 0;
      if (++this.#answers >= UP_AFTER_ANSWERS) this.#setDown(false);
      return performance.now() - startMs;
    } catch {
      // One failure may be a single edge process restarting.
      if (++this.#failures >= 2) this.#setDown(true);
      return undefined;
    } finally {
      this.#waitedTicks = undefined;
    }
  }

  close(): void {
    this.#closed = true;
    this.#socket?.destroy();
  }

  async #connection(): Promise<Socket> {
    if (this.#socket && !this.#socket.destroyed) return this.#socket;
    const address = { host: this.node.host, port: this.node.peerPort };
    this.#socket = (await requestUpgrade(address, this.#tls, PING_PROTOCOL, PEER_KEEP_ALIVE_MS)).resume();
    if (this.#closed) this.#socket.destroy();
    return this.#socket;
  }

  #setDown(down: boolean): void {
    if (down) this.#answers = 0;
    if (down === this.down || this.#closed) return;
    this.down = down;
    this.#onChange();
  }
}

function echo(socket: Socket): Promise<void> {
  return new Promise((resolve, reject) => {
    const onClose = (): void => reject(new Error('The connection closed.'));
    if (socket.destroyed) return onClose();
    socket.once('close', onClose).once('data', () => {
      socket.off('close', onClose);
      resolve();
    });
    socket.write('.');
  });
}
