/**
 * Fetches what the site does not hold. Each object's misses belong to one worker, which the others ask over loopback,
 * so that concurrent misses share a fetch across the whole node.
 */
import { Agent, createServer, type IncomingMessage, request, type Server, type ServerResponse } from 'node:http';
import { messageOf } from '../../base/errors.js';
import { hash32 } from '../../base/hash32.js';
import type { ByteRange, StoredObject } from '../../transfer-agent/store/store.js';
import { lengthOf, pump, streamBody } from '../http/body.js';
import { exchange } from '../http/exchange.js';
import { HttpError, listen, sendStatus } from '../http/server.js';
import type { Forwarder, Sources } from '../peers/forwarder.js';
import { formatSites, objectRequest, parseObjectRequest, parseSites, ROUTE_HEADER } from '../peers/protocol.js';
import { type Joined, SharedFetches } from './shared-fetches.js';

/** The detour doubles what a slow client pins, so a crowded worker fetches, and shares, on its own. */
const MAX_SIBLING_BODIES = 64;
const LOOPBACK = '127.0.0.1';
const HOLDERS_HEADER = 'edgeplan-holders';
const PLANNED_HEADER = 'edgeplan-planned';
const COLLAPSED_HEADER = 'edgeplan-collapsed';
const ERROR_HEADER = 'edgeplan-error';

export class Misses {
  siblingPorts: number[] = [];
  readonly #forwarder: Forwarder;
  readonly #token: string;
  readonly #shared = new SharedFetches();
  readonly #agent = new Agent({ keepAlive: true });
  readonly #server: Server = createServer((incoming, response) => void this.#serveSibling(incoming, response));
  #port = 0;
  #siblingBodies = 0;
  /** Requests of other workers in flight. */
  active = 0;

  constructor(forwarder: Forwarder, token: string) {
    this.#forwarder = forwarder;
    this.#token = token;
  }

  async listen(): Promise<number> {
    this.#port = await listen(this.#server, LOOPBACK, 0, true);
    return this.#port;
  }

  async open(stored: StoredObject, range: ByteRange, sources: Sources): Promise<Joined> {
    const owner = this.siblingPorts[hash32(stored.name) % this.siblingPorts.length] ?? this.#port;
    if (owner !== this.#port && this.#siblingBodies < MAX_SIBLING_BODIES) {
      try {
        return await this.#askSibling(owner, stored, range, sources);
      } catch (error) {
        // An owner that has gone is no reason to fail, but one that found no holder has tried every route.
        if (error instanceof HttpError) throw error;
      }
    }
    return this.#fetch(stored, range, sources);
  }

  #fetch(stored: StoredObject, range: ByteRange, sources: Sources): Promise<Joined> {
    return this.#shared.open(stored.sha256, range, () => this.#forwarder.fetch(sources, objectRequest(stored, range)));
  }

  async #askSibling(port: number, stored: StoredObject, range: ByteRange, sources: Sources): Promise<Joined> {
    const { path, headers: wanted } = objectRequest(stored, range);
    const headers = {
      ...wanted,
      authorization: this.#token,
      [HOLDERS_HEADER]: formatSites(sources.holders),
      [PLANNED_HEADER]: formatSites(sources.planned ?? []),
    };
    const { response } = await exchange(() => request({ agent: this.#agent, host: LOOPBACK, port, path, headers }));
    if (response.statusCode !== 200) {
      response.resume();
      throw new HttpError(502, decodeURIComponent(`${response.headers[ERROR_HEADER]}`));
    }
    this.#siblingBodies++;
    response.on('close', () => this.#siblingBodies--);
    const hops = parseSites(response.headers[ROUTE_HEADER]);
    return { body: streamBody(response), hops, collapsed: response.headers[COLLAPSED_HEADER] === 'true' };
  }

  async #serveSibling(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    if (incoming.headers.authorization !== this.#token) return sendStatus(response, 403);
    this.active++;
    try {
      const { stored, range } = parseObjectRequest(incoming);
      const [holders, planned] = [HOLDERS_HEADER, PLANNED_HEADER].map((name) => parseSites(incoming.headers[name]));
      const sources = { holders, planned: planned.length > 0 ? planned : undefined };
      const { body, hops, collapsed } = await this.#fetch(stored, range, sources);
      response.writeHead(200, {
        'content-length': lengthOf(range),
        [ROUTE_HEADER]: formatSites(hops),
        [COLLAPSED_HEADER]: `${collapsed}`,
      });
      await pump(body, response);
      response.end();
    } catch (error) {
      if (response.headersSent) response.destroy();
      else sendStatus(response, 502, [ERROR_HEADER, encodeURIComponent(messageOf(error).slice(0, 2000))]);
    } finally {
      this.active--;
    }
  }
}
