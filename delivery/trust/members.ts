/**
 * Whose certificates this node takes: those that its manifest lists, and those that a rollout under way has announced.
 *
 * Two kinds are guests. A node that is leaving still serves clients until it is deleted, and no rollout runs after
 * that. An announced node may never join, if its rollout fails. So a guest is trusted only while it answers at its own
 * address with its own certificate, and one that is leaving only until its deadline.
 */
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Credentials } from '../../transfer-agent/credentials/credentials.js';
import type { Member } from '../manifest/manifest.js';
import { log } from '../node/log.js';
import { callerOf, identityAt, isTrusted, type Trusted } from './identity.js';

/** Each check is a handshake, whose bytes are billed, and a rollout can copy for days. */
const CHECK_MS = { leaving: 3000, announced: 60_000 };
/** Failed checks in a row. After the second limit, the address may be somebody else's, and is left alone. */
const FAILURES = { distrust: 2, giveUp: 40 };

interface Guest {
  member: Member;
  isPresent: boolean;
}

const keyOf = (member: Member): string =>
  `${member.name} ${member.fingerprint} ${member.address.host}:${member.address.port}`;

export class Members {
  /** Called when a guest comes or goes by itself, and awaited when a rollout announces nodes. */
  onChange: () => Promise<void> | void = () => {};
  readonly #credentials: Credentials;
  #listed: readonly Member[] | undefined;
  #staying: Trusted;
  #guests = new Set<Guest>();

  /** `listed` is from the manifest that the node starts with. Its guests have yet to show that they are there. */
  constructor(credentials: Credentials, listed: readonly Member[] | undefined) {
    this.#credentials = credentials;
    this.#staying = [];
    this.follow(listed);
  }

  get trusted(): Trusted {
    const present = [...this.#guests].filter(({ isPresent }) => isPresent);
    return this.#staying && [...this.#staying, ...present.map(({ member }) => member)];
  }

  admits(socket: Duplex): boolean {
    return isTrusted(this.trusted, callerOf(socket));
  }

  /** For each new manifest, which ends any announcement. */
  follow(listed: readonly Member[] | undefined): void {
    const before = this.trusted;
    const leaving = listed?.filter(({ leavesMs }) => leavesMs !== undefined) ?? [];
    this.#listed = listed;
    this.#staying = listed?.filter(({ leavesMs }) => leavesMs === undefined);
    this.#host(leaving, ({ name, fingerprint = '' }) => isTrusted(before, { name, fingerprint }));
  }

  /** A rollout's nodes copy to each other before any manifest lists them all. */
  async announce(members: readonly Member[]): Promise<void> {
    const staying = (this.#listed ?? members).filter(({ leavesMs }) => leavesMs === undefined);
    const known = new Set(staying.map(keyOf));
    this.#staying = staying;
    this.#host(
      members.filter((member) => !known.has(keyOf(member))),
      () => true,
    );
    await this.onChange();
  }

  #host(members: readonly Member[], isPresent: (member: Member) => boolean): void {
    const current = members.filter(({ leavesMs = Infinity }) => Date.now() < leavesMs);
    this.#guests = new Set(current.map((member) => ({ member, isPresent: isPresent(member) })));
    for (const guest of this.#guests) void this.#watch(guest);
  }

  async #watch(guest: Guest): Promise<void> {
    const { member } = guest;
    const checkMs = member.leavesMs === undefined ? CHECK_MS.announced : CHECK_MS.leaving;
    const { leavesMs = Infinity } = member;
    for (let failures = 0; this.#guests.has(guest) && failures < FAILURES.giveUp && Date.now() < leavesMs; ) {
      const found = await identityAt(member.address, this.#credentials).catch(() => undefined);
      failures = found && isTrusted([member], found) ? 0 : failures + 1;
      if (failures === 0 || failures >= FAILURES.distrust) await this.#mark(guest, failures === 0);
      await sleep(checkMs, undefined, { ref: false });
    }
    await this.#mark(guest, false);
  }

  async #mark(guest: Guest, isPresent: boolean): Promise<void> {
    if (guest.isPresent === isPresent || !this.#guests.has(guest)) return;
    guest.isPresent = isPresent;
    log(
      `The certificate of ${guest.member.name}, which is not in the plan, is now ${isPresent ? 'taken' : 'refused'}.`,
    );
    await this.onChange();
  }
}
