import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectionOptions } from 'node:tls';
import { parseLines, toLine } from '../../base/lines.js';
import { requestUpgrade } from '../http/upgrade.js';
import { controlAddress, type ManifestHead, nodesOf } from '../manifest/manifest.js';
import { log } from '../node/log.js';
import type { RoutingState } from '../peers/forwarder.js';
import { LinkMonitor } from '../peers/link-monitor.js';
import {
  type Command,
  command,
  HEARTBEAT_MS,
  type Links,
  type Report,
  SESSION_PROTOCOL,
  SILENCE_LIMIT_MS,
} from '../routes/messages.js';
import { linkMatrix, tableOf } from '../routes/tables.js';

const RECONNECT_MS = 1000;

/** A site's side of the coordination: it reports its links to the controller, and keeps the last table that it got. */
export class SiteRouting {
  readonly #site: string;
  readonly #tls: ConnectionOptions;
  readonly #onChange: () => void;
  readonly #monitor: LinkMonitor;
  #head: ManifestHead | undefined;
  #session: { socket: Socket; address: string; heardMs: number } | undefined;
  #command: Command = {};

  constructor(site: string, tls: ConnectionOptions, onChange: () => void) {
    this.#site = site;
    this.#tls = tls;
    this.#onChange = onChange;
    this.#monitor = new LinkMonitor(site, tls, () => {
      this.#report();
      onChange();
    });
    setInterval(() => this.#report(), HEARTBEAT_MS).unref();
  }

  get controllerConnected(): boolean {
    return this.#session !== undefined;
  }

  links(): Links {
    return this.#monitor.links();
  }

  /** Until the controller has sent a table for this manifest's sites, the site works one out from what it knows. */
  state(): RoutingState {
    const downNodes = this.#monitor.downNodes();
    const head = this.#head;
    if (!head) return { table: [], downNodes };
    const { table, sites } = this.#command;
    if (table && sites?.join() === head.sites.map(({ id }) => id).join()) return { table, downNodes };
    const rttMs = linkMatrix(head, (site) => (site === this.#site ? [this.links()] : []));
    return { table: tableOf(head, this.#site, rttMs), downNodes };
  }

  follow(head: ManifestHead): void {
    const before = this.#head;
    this.#head = head;
    this.#monitor.watch(head);
    if (!before) void this.#stayConnected();
    // The table was made from the old round trips. A new session brings a new one.
    else if (JSON.stringify(before.rttMs) !== JSON.stringify(head.rttMs)) {
      this.#command = {};
      this.#session?.socket.destroy();
    }
    this.#report();
  }

  #report(): void {
    if (!this.#head || !this.#session) return;
    const { socket, address, heardMs } = this.#session;
    const hasMoved = address !== JSON.stringify(this.#head.controller);
    if (hasMoved || Date.now() - heardMs > SILENCE_LIMIT_MS) return void socket.destroy();
    const controlAddresses = nodesOf(this.#head, this.#site).map(controlAddress);
    socket.write(
      toLine({ site: this.#site, serial: this.#head.serial, controlAddresses, links: this.links() } satisfies Report),
    );
  }

  async #stayConnected(): Promise<void> {
    while (this.#head) {
      await this.#attend(this.#head).catch(() => {});
      if (this.#session) log('The controller has gone. The last routes stay in use.');
      this.#session?.socket.destroy();
      this.#session = undefined;
      await sleep(RECONNECT_MS);
    }
  }

  async #attend({ controller }: ManifestHead): Promise<void> {
    const socket = await requestUpgrade(controller, this.#tls, SESSION_PROTOCOL, SILENCE_LIMIT_MS);
    const session = { socket, address: JSON.stringify(controller), heardMs: Date.now() };
    this.#session = session;
    this.#report();
    for await (const latest of parseLines(socket, command)) {
      session.heardMs = Date.now();
      if (!latest.table) continue;
      this.#command = latest;
      this.#onChange();
    }
  }
}
