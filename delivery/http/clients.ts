/** Keeps count of a process's clients, over all its ports and both protocols, and bounds what they can hold of it. */
import type { Http2Session } from 'node:http2';
import type { Socket } from 'node:net';
import { AddressLimits, type Usage } from './address-limits.js';
import type { Response } from './response.js';

export const BOUNDS = {
  connections: 10_000,
  /** Open requests. With `connections`, this bounds the process's memory. */
  requests: 4096,
  /** On an HTTP/2 connection: as a rule, and from when half of `requests` are open until a quarter are. */
  streams: 100,
  crowdedStreams: 8,
  /** For a TLS handshake, and again for a request's head. */
  headSeconds: 10,
  stalledSeconds: 60,
  idleSeconds: 65,
};
export type Bounds = typeof BOUNDS;

/** An address that goes on asking past this many 429s has its connections closed instead. */
const MAX_REFUSALS_A_SECOND = 200;

export interface Connection {
  socket: Socket;
  session?: Http2Session;
  usage: Usage;
  responses: Set<Response>;
  /** Seconds left in which to ask for something. `node:http` keeps this time itself for HTTP/1. */
  patienceSeconds: number;
}

export type Refusal = 'address' | 'process';

export class Clients {
  readonly addresses = new AddressLimits();
  readonly bounds: Bounds;
  readonly #onRefusal: (limit: Refusal) => void;
  readonly #connections = new Set<Connection>();
  /** Connections with more than one request open: the first to go when the process is full. */
  readonly #busy = new Set<Connection>();
  #sockets = 0;
  #requests = 0;
  #isCrowded = false;

  constructor(onRefusal: (limit: Refusal) => void = () => {}, bounds = BOUNDS) {
    this.#onRefusal = onRefusal;
    this.bounds = bounds;
    setInterval(() => this.#tick(), 1000).unref();
  }

  /** For a TCP connection, before any handshake is spent on it. */
  admits(socket: Socket): boolean {
    if (socket.remoteAddress === undefined) return false;
    const usage = this.addresses.usageOf(socket.remoteAddress);
    const isFull = this.#sockets >= this.bounds.connections;
    if (isFull || !this.addresses.allows(usage, 'connections')) {
      this.#onRefusal(isFull ? 'process' : 'address');
      return false;
    }
    this.#sockets++;
    usage.connections++;
    socket.once('close', () => {
      this.#sockets--;
      usage.connections--;
    });
    return true;
  }

  /** For a connection that is ready for requests. */
  add(socket: Socket): Connection {
    const usage = this.addresses.usageOf(socket.remoteAddress ?? '');
    const connection: Connection = { socket, usage, responses: new Set(), patienceSeconds: this.bounds.headSeconds };
    this.#connections.add(connection);
    socket.once('close', () => {
      this.#connections.delete(connection);
      for (const response of connection.responses) response.destroy();
    });
    return connection;
  }

  addSession(connection: Connection, session: Http2Session): void {
    connection.session = session;
    if (this.#isCrowded) this.#limitStreams(session);
  }

  /**
   * Counts a request until its answer closes, and gives the status that refuses it, if any. A refusal is counted too,
   * since a client that does not read keeps it open. The request's own connection may be ended, and with it `response`.
   */
  begin(connection: Connection, response: Response): 429 | 503 | undefined {
    const { usage, responses } = connection;
    const isAllowed = this.addresses.allows(usage, 'requests');
    this.#requests++;
    usage.requests++;
    if (responses.add(response).size === 2) this.#busy.add(connection);
    response.on('close', () => {
      this.#requests--;
      usage.requests--;
      responses.delete(response);
      if (responses.size === 1) this.#busy.delete(connection);
      connection.patienceSeconds = this.bounds.idleSeconds;
    });

    if (this.#requests > this.bounds.requests / 2) this.#setCrowded(true);
    if (usage.refused > MAX_REFUSALS_A_SECOND) this.#drop(connection, 'address');
    if (this.#requests > this.bounds.requests && this.#busy.size > 0) {
      const busiest = [...this.#busy].reduce((most, other) =>
        other.responses.size > most.responses.size ? other : most,
      );
      this.#drop(busiest, 'process');
    }
    if (response.destroyed || (isAllowed && this.#requests <= this.bounds.requests)) return undefined;
    this.#onRefusal(isAllowed ? 'process' : 'address');
    return isAllowed ? 503 : 429;
  }

  /** Streams past the limit are refused before Node.js builds anything for them, which is what a flood would cost. */
  #setCrowded(isCrowded: boolean): void {
    if (isCrowded === this.#isCrowded) return;
    this.#isCrowded = isCrowded;
    for (const { session } of this.#connections) if (session) this.#limitStreams(session);
  }

  #limitStreams(session: Http2Session): void {
    const { streams, crowdedStreams } = this.bounds;
    if (!session.destroyed) session.settings({ maxConcurrentStreams: this.#isCrowded ? crowdedStreams : streams });
  }

  #drop({ socket, session, responses }: Connection, limit: Refusal): void {
    this.#onRefusal(limit);
    for (const response of responses) response.destroy();
    session?.destroy();
    socket.destroy();
  }

  #tick(): void {
    this.addresses.tick();
    if (this.#requests < this.bounds.requests / 4) this.#setCrowded(false);
    for (const connection of this.#connections) {
      const { socket, session, responses } = connection;
      for (const response of responses) {
        if (++response.stalledSeconds > this.bounds.stalledSeconds) response.destroy();
        // Over HTTP/1, a second request only waits for the first.
        if (!session) break;
      }
      if (!session || responses.size > 0 || --connection.patienceSeconds >= 0) continue;
      // A client that is told of the end asks again elsewhere. One that does not read is cut off a second later.
      if (session.closed || session.destroyed) socket.destroy();
      else session.close();
    }
  }
}
