/**
 * A node that was away during a rollout must not go on serving what was replaced or taken down. It takes the newest
 * manifest from the other nodes, and its replica service then fetches the objects that it lacks. One that is
 * shown a newer serial and cannot get that manifest, as when it has been dropped from the stack, serves nothing.
 */
import { existsSync, readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import type { Credentials } from '../../transfer-agent/credentials/credentials.js';
import { type NodeControl, OPERATOR } from '../admin-api/api.js';
import { connect } from '../admin-api/client.js';
import type { ManifestKeeper } from '../admin-api/manifest-keeper.js';
import { controlAddress } from '../manifest/manifest.js';
import { checkSeal, provesSerial } from '../manifest/seal.js';
import { log, logSparingly } from '../node/log.js';
import type { SiteSettings } from '../node/settings.js';

/** How long a start waits for the first answer, and then for others. With none it serves: all may be starting. */
const FIRST_ANSWER_MS = 5000;
const OTHER_ANSWERS_MS = 500;
const TICK_MS = 1000;
/** For a node that only the operator could not reach. Each question is a handshake, and those bytes are billed. */
const ROUTINE_TICKS = 300;
const BEHIND_TICKS = 15;

interface Answer {
  peer: NodeControl;
  serial: number;
}

export class CatchUp {
  /** Called when the node has found that it is behind. */
  onBehind: () => Promise<void> | void = () => {};
  readonly #site: string;
  readonly #credentials: Credentials;
  readonly #manifests: ManifestKeeper;
  /** The highest serial that it was shown and could not get. It is kept, since the next start may reach nobody. */
  #missedSerial: number;
  readonly #missedFile: string;
  #isCutOff = false;

  constructor({ site, dataFolder }: SiteSettings, credentials: Credentials, manifests: ManifestKeeper) {
    this.#site = site;
    this.#credentials = credentials;
    this.#manifests = manifests;
    this.#missedFile = join(dataFolder, 'missed-serial');
    this.#missedSerial = existsSync(this.#missedFile) ? Number(readFileSync(this.#missedFile, 'utf8')) : 0;
  }

  get isBehind(): boolean {
    return this.#missedSerial > (this.#manifests.current?.head.serial ?? 0);
  }

  /** Asks up to `most` other nodes. Resolves to whether it took a newer manifest. */
  async check(most = Number.POSITIVE_INFINITY): Promise<boolean> {
    const head = this.#manifests.current?.head;
    const addresses = head?.sites.flatMap(({ nodes }) => nodes.map(controlAddress)) ?? [];
    if (!head || (addresses.length === 1 && head.sites[0].id === this.#site)) return false;
    const first = Math.floor(Math.random() * addresses.length);
    const chosen = [...addresses.slice(first), ...addresses.slice(0, first)].slice(0, most);
    const peers = chosen.map((address) => connect(address, this.#credentials));
    try {
      const answers = await this.#ask(peers);
      this.#isCutOff = answers.length === 0;
      const newer = answers.filter(({ serial }) => serial > head.serial).sort((a, b) => b.serial - a.serial);
      for (const { peer } of newer) if (await this.#takeFrom(peer)) return true;
      if (newer.length > 0) await this.#miss(newer[0].serial);
      return false;
    } finally {
      for (const peer of peers) peer.close();
    }
  }

  /** Checks while the node is cut off, whenever another node goes or comes, and now and then. */
  async watchForever(downNodes: () => string[]): Promise<never> {
    for (let tick = 1, before = ''; ; tick++) {
      await sleep(TICK_MS);
      const now = downNodes().join();
      if (this.isBehind ? tick % BEHIND_TICKS === 0 : this.#isCutOff || now !== before) await this.check();
      // Two, because one may be this node.
      else if (tick % ROUTINE_TICKS === 0) await this.check(2);
      before = now;
    }
  }

  async #ask(peers: readonly NodeControl[]): Promise<Answer[]> {
    const answers: Answer[] = [];
    const questions = peers.map(async (peer) => {
      const { site, pid, serial = 0, seal } = await peer.serial();
      if (site === this.#site && pid === process.pid) throw new Error('That is this node.');
      answers.push({ peer, serial: seal && provesSerial(seal, serial, this.#credentials.ca, OPERATOR) ? serial : 0 });
    });
    const soonAfterFirst = Promise.any(questions).then(
      () => sleep(OTHER_ANSWERS_MS),
      () => {},
    );
    await Promise.race([Promise.allSettled(questions), soonAfterFirst, sleep(FIRST_ANSWER_MS)]);
    return [...answers];
  }

  async #miss(serial: number): Promise<void> {
    if (serial <= this.#missedSerial) return;
    this.#missedSerial = serial;
    if (!this.isBehind) return;
    log(`This node serves nothing until it has manifest ${serial}.`);
    await Promise.all([this.onBehind(), writeFile(this.#missedFile, `${serial}\n`)]).catch((error: unknown) =>
      log(`That it is behind could not be recorded: ${messageOf(error)}`),
    );
  }

  async #takeFrom(peer: NodeControl): Promise<boolean> {
    try {
      await this.#manifests.put(checkSeal(await peer.manifestText(), this.#credentials.ca, OPERATOR), 'if-newer');
      return true;
    } catch (error) {
      logSparingly(`Another node's newer manifest was not taken: ${messageOf(error)}`);
      return false;
    }
  }
}
