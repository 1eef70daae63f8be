import type { ClientRequest, IncomingMessage } from 'node:http';
import { type Body, streamBody } from '../http/body.js';
import { exchange } from '../http/exchange.js';
import type { SiteNode } from '../manifest/manifest.js';

const TICK_MS = 250;
/**
 * How long a node may keep a request waiting: one that answers probes, one that does not, and one that may be only
 * overloaded, where the alternative is an error.
 */
const SILENCE_MS = { up: 30_000, down: 1500, lastResort: 10_000 };

export interface Answer {
  response: IncomingMessage;
  body: Body;
}

export function nodeId(node: SiteNode): string {
  return `${node.host}:${node.peerPort}`;
}

/** Ends requests to a node that has gone silent. A dead VM closes no connection, so nothing else would. */
export class Watchdog {
  /** Requests that wait on the other side now. One that is paused for a slow client is not among them. */
  readonly #waiting = new Map<ClientRequest, { node: SiteNode; waitedMs: number; downLimitMs: number }>();

  constructor(isDown: (node: SiteNode) => boolean) {
    // Counting ticks, not reading the clock, keeps a pause of this process from being blamed on the other side.
    setInterval(() => {
      for (const [outgoing, wait] of this.#waiting) {
        wait.waitedMs += TICK_MS;
        if (wait.waitedMs < (isDown(wait.node) ? wait.downLimitMs : SILENCE_MS.up)) continue;
        outgoing.destroy(new Error(`${nodeId(wait.node)} went silent.`));
      }
    }, TICK_MS).unref();
  }

  async ask(node: SiteNode, isLastResort: boolean, start: () => ClientRequest): Promise<Answer> {
    const downLimitMs = SILENCE_MS[isLastResort ? 'lastResort' : 'down'];
    const { outgoing, response } = await exchange(start, (started, answer) =>
      this.#watch(node, started, answer, downLimitMs),
    );
    const body = streamBody(response);
    return { response, body: { read: () => this.#watch(node, outgoing, body.read()), close: body.close } };
  }

  #watch<T>(node: SiteNode, outgoing: ClientRequest, wait: Promise<T>, downLimitMs = SILENCE_MS.down): Promise<T> {
    this.#waiting.set(outgoing, { node, waitedMs: 0, downLimitMs });
    return wait.finally(() => this.#waiting.delete(outgoing));
  }
}
