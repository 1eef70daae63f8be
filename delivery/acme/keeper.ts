/**
 * Keeps one certificate on every node of the stack. Each site's node runs this, and none is special:
 *
 *   1. A node swaps records with all the others when it starts, gets a manifest or hears news, and each hour.
 *   2. Where an order is due, that swap is also its claim. It gives way to a node that is ordering, or to a lower claim.
 *   3. It sends each challenge to every node before the authority looks, since DNS may lead that to any of them.
 *   4. It swaps again, which spreads the certificate or the failure. After a failure, chance picks who tries next.
 */
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import { messageOf } from '../../base/errors.js';
import { collect, parseLines } from '../../base/lines.js';
import type { Credentials } from '../../transfer-agent/credentials/credentials.js';
import { ACME_PATH, type AcmeNews, type AcmeRecord, acmeNews, type Challenge, challenge } from '../admin-api/acme.js';
import type { NodeControl } from '../admin-api/api.js';
import { connect } from '../admin-api/client.js';
import type { ControlRoutes } from '../admin-api/server.js';
import { HttpError } from '../http/server.js';
import { type AcmeSettings, type Address, controlAddress, type ManifestHead } from '../manifest/manifest.js';
import { log } from '../node/log.js';
import type { SiteSettings } from '../node/settings.js';
import type { Members } from '../trust/members.js';
import { RecordFile } from './record-file.js';
import { HOUR_MS, namesOf, retryMs, standingFailure, wantedMs } from './schedule.js';

const CHALLENGES = { max: 500, ttl: 600_000 };
/** How long a node waits after giving way. Every wait is also lengthened by a random part of this. */
const PAUSE_MS = 1500;
const BEHIND_PAUSE_MS = 60_000;
const ERROR_PAUSE_MS = 600_000;
const MAX_MESSAGE_LENGTH = 1000;

interface Peer {
  site: string;
  address: Address;
}

export class CertificateKeeper {
  /** Called when the edges have something new to present or to answer. */
  onChange: () => Promise<void> = async () => {};
  readonly #settings: SiteSettings;
  readonly #credentials: Credentials;
  readonly #members: Members;
  readonly #file: RecordFile;
  readonly #challenges = new LRUCache<string, string>(CHALLENGES);
  readonly #id = randomUUID();
  #head: ManifestHead | undefined;
  #phase: AcmeNews['phase'] = 'idle';
  #isOutbid = false;
  /** Another node has a newer manifest, whose names may differ. The two would replace each other's certificates. */
  #isBehind = false;
  #wake = (): void => {};

  constructor(settings: SiteSettings, credentials: Credentials, members: Members) {
    this.#settings = settings;
    this.#credentials = credentials;
    this.#members = members;
    this.#file = new RecordFile(settings.dataFolder);
  }

  /** Empty where the manifest does not ask for ACME. */
  get record(): AcmeRecord {
    return this.#head?.acme ? this.#file.current : {};
  }

  /** Answers, by token. */
  get challenges(): Record<string, string> {
    return Object.fromEntries(this.#challenges.entries());
  }

  follow(head: ManifestHead): void {
    this.#head = head;
    this.#wake();
  }

  routes(): ControlRoutes {
    return {
      [`POST ${ACME_PATH}news`]: async (call) => {
        // Without a list of members, this would hand the key to any certificate that the stack has ever issued.
        if (!this.#members.trusted) throw new HttpError(409, 'This node has no list of members yet.');
        for (const news of await collect(parseLines(call.body(), acmeNews))) await this.#hear(news);
        call.sendJson(this.#news());
      },
      [`POST ${ACME_PATH}challenges`]: async (call) => {
        for await (const { token, answer } of parseLines(call.body(), challenge)) this.#challenges.set(token, answer);
        await this.onChange();
        call.sendJson({});
      },
    };
  }

  async keepForever(): Promise<never> {
    for (;;) {
      const woken = new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
      const waitMs = await this.#round().catch((error: unknown) => {
        log(`The certificate could not be looked after: ${messageOf(error)}`);
        return ERROR_PAUSE_MS;
      });
      const timer = setTimeout(this.#wake, Math.min(HOUR_MS, Math.max(0, waitMs)) + Math.random() * PAUSE_MS);
      await woken;
      clearTimeout(timer);
    }
  }

  /** Resolves to how long the next round can wait. */
  async #round(): Promise<number> {
    const head = this.#head;
    const acme = head?.acme;
    if (!head || !acme) return HOUR_MS;
    const { site, https } = this.#settings;
    const mayOrder = https !== undefined && head.sites.some(({ id }) => id === site);
    const dueMs = (names: string[]): number =>
      Math.max(wantedMs(this.record.certificate, acme.directory, names), retryMs(this.record, head.serial));
    this.#phase = mayOrder && dueMs(namesOf(acme)) <= Date.now() ? 'claiming' : 'idle';
    this.#isOutbid = this.#isBehind = false;
    try {
      const peers = await this.#swap(peersOf(head));
      const names = namesOf(acme, (other) => other === site || peers.some((peer) => peer.site === other));
      if (!mayOrder) return HOUR_MS;
      if (this.#phase === 'claiming' && dueMs(names) <= Date.now()) {
        if (this.#isBehind) return BEHIND_PAUSE_MS;
        if (this.#isOutbid) return PAUSE_MS;
        this.#phase = 'ordering';
        await this.#order(acme, head.serial, names, peers);
        this.#phase = 'idle';
        await this.#swap(peers);
      }
      return dueMs(names) - Date.now();
    } finally {
      this.#phase = 'idle';
    }
  }

  async #order(settings: AcmeSettings, serial: number, names: string[], peers: Peer[]): Promise<void> {
    log(`Ordering a certificate for ${names.join(', ')}.`);
    const { orderCertificate } = await import('./order.js');
    const { directory, domain } = settings;
    const { certificate, problem } = await orderCertificate({
      settings,
      names,
      accountKeyFile: join(this.#settings.dataFolder, 'acme-account.pem'),
      publish: (answer) => this.#publish(answer, peers),
      // One site's name must not hold up a renewal, nor have the same certificate issued at every retry.
      settlesFor: (left) => left.includes(domain) && wantedMs(this.record.certificate, directory, left) <= Date.now(),
    });
    const { current } = this.#file;
    // Later than all that is known, whatever the other nodes' clocks said.
    const atMs = Math.max(Date.now(), ...[current.certificate, current.failure].map((known) => (known?.atMs ?? 0) + 1));
    const inARow = (standingFailure(current)?.inARow ?? 0) + 1;
    if (certificate) log('A new certificate has been issued.');
    if (problem) log(`An order failed: ${problem}`);
    this.#file.merge({
      certificate: certificate && { ...certificate, directory, atMs },
      failure: problem ? { atMs, inARow, serial, message: problem.slice(0, MAX_MESSAGE_LENGTH) } : undefined,
    });
    await this.onChange();
  }

  async #publish(answer: Challenge, peers: Peer[]): Promise<void> {
    this.#challenges.set(answer.token, answer.answer);
    await Promise.all([this.onChange(), this.#each(peers, (node) => node.answerChallenge(answer))]);
  }

  #swap(peers: Peer[]): Promise<Peer[]> {
    return this.#each(peers, async (node) => this.#hear(await node.swapAcmeNews(this.#news())));
  }

  /** Resolves to the peers that answered. */
  async #each(peers: Peer[], call: (node: NodeControl) => Promise<void>): Promise<Peer[]> {
    const calls = peers.map(({ address }) => {
      const node = connect(address, this.#credentials, () => this.#members.trusted);
      return call(node).finally(() => node.close());
    });
    const results = await Promise.allSettled(calls);
    return peers.filter((_, index) => results[index].status === 'fulfilled');
  }

  #news(): AcmeNews {
    return { ...this.#file.current, id: this.#id, serial: this.#head?.serial, phase: this.#phase };
  }

  async #hear({ id, serial = 0, phase, ...record }: AcmeNews): Promise<void> {
    if (id === this.#id) return;
    if (serial > (this.#head?.serial ?? 0)) this.#isBehind = true;
    if (phase === 'ordering' || (phase === 'claiming' && id < this.#id)) this.#isOutbid = true;
    if (!this.#file.merge(record)) return;
    this.#wake();
    await this.onChange();
  }
}

/** This node too, since it does not know its own address. DNS may still lead to those that are leaving. */
function peersOf({ sites, members = [] }: ManifestHead): Peer[] {
  const leaving = members.filter(({ leavesMs = 0 }) => leavesMs > Date.now());
  return [
    ...sites.flatMap(({ id, nodes }) => nodes.map((node) => ({ site: id, address: controlAddress(node) }))),
    ...leaving.map(({ name, address }) => ({ site: name, address })),
  ];
}
