/**
 * A node that was away during a rollout must not go on serving what was replaced or taken down. It takes the newest
 * manifest from the other nodes, and its replica service then fetches the objects that it lacks.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import type { Credentials } from '../../transfer-agent/credentials/credentials.js';
import { type NodeControl, OPERATOR } from '../admin-api/api.js';
import { connect } from '../admin-api/client.js';
import type { ManifestKeeper } from '../admin-api/manifest-keeper.js';
import { controlAddress } from '../manifest/manifest.js';
import { checkSeal } from '../manifest/seal.js';
import { logSparingly } from '../node/log.js';

/** How long a start waits for the first answer, and then for others. With none it serves: all may be starting. */
const FIRST_ANSWER_MS = 5000;
const OTHER_ANSWERS_MS = 500;
const TICK_MS = 1000;
/** For a node that only the operator could not reach. Each question is a handshake, and those bytes are billed. */
const ROUTINE_TICKS = 300;

interface Answer {
  peer: NodeControl;
  serial: number;
}

export class CatchUp {
  readonly #site: string;
  readonly #credentials: Credentials;
  readonly #manifests: ManifestKeeper;
  #isCutOff = false;

  constructor(site: string, credentials: Credentials, manifests: ManifestKeeper) {
    this.#site = site;
    this.#credentials = credentials;
    this.#manifests = manifests;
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
      for (const { peer, serial } of answers.sort((a, b) => b.serial - a.serial)) {
        if (serial > head.serial && (await this.#takeFrom(peer))) return true;
      }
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
      if (this.#isCutOff || now !== before) await this.check();
      // Two, because one may be this node.
      else if (tick % ROUTINE_TICKS === 0) await this.check(2);
      before = now;
    }
  }

  async #ask(peers: readonly NodeControl[]): Promise<Answer[]> {
    const answers: Answer[] = [];
    const questions = peers.map(async (peer) => {
      const { site, pid, serial = -1 } = await peer.health();
      if (site === this.#site && pid === process.pid) throw new Error('That is this node.');
      answers.push({ peer, serial });
    });
    const soonAfterFirst = Promise.any(questions).then(
      () => sleep(OTHER_ANSWERS_MS),
      () => {},
    );
    await Promise.race([Promise.allSettled(questions), soonAfterFirst, sleep(FIRST_ANSWER_MS)]);
    return [...answers];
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
