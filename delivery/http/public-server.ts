/**
 * A port that anyone may reach: `node:http`, and over TLS `node:http2` beside it. Both give the handler the same
 * `Request` and `Response`. No request body is read, and `Clients` bounds what each client can take.
 */
import * as http from 'node:http';
import * as http2 from 'node:http2';
import * as https from 'node:https';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { KiB } from '../../base/units.js';
import { Clients, type Connection } from './clients.js';
import { feedOneAtATime, intercept } from './intercept.js';
import { hasBody, type Request, requestOf } from './request.js';
import { Response } from './response.js';
import { sendStatus } from './server.js';

const MAX_HEAD_BYTES = 16 * KiB;
/**
 * Past this, Node.js refuses a session's new streams. It never stops counting the unsent chunk of a stream that was cut,
 * though it frees it, so a player that seeks often would be shut out. A session is therefore ended, gracefully, after
 * so many cuts that their chunks of 512 KiB and those in flight still fit.
 */
const MAX_SESSION_MB = 256;
const MAX_CUTS_A_SESSION = 400;
/** The client knows which cipher its hardware is fastest at. Node.js would otherwise impose AES-256. */
const TLS_OPTIONS = { honorCipherOrder: false };

export type Handler = (request: Request, response: Response) => void;

/** PEM: the chain, leaf first, and its key. */
export interface Certificate {
  cert: string;
  key: string;
}

export class PublicServer {
  readonly listener: http.Server | https.Server;
  readonly #handle: Handler;
  readonly #clients: Clients;
  readonly #connections = new WeakMap<Socket, { connection: Connection; readOn(): void }>();
  readonly #sessions = new Set<http2.Http2Session>();
  #closing = false;

  /** An `https` server fails every handshake until it is given a certificate. */
  constructor(handle: Handler, scheme: 'http' | 'https' = 'http', clients = new Clients()) {
    this.#handle = handle;
    this.#clients = clients;
    const headMs = clients.bounds.headSeconds * 1000;
    const options: http.ServerOptions = {
      maxHeaderSize: MAX_HEAD_BYTES,
      headersTimeout: headMs,
      requestTimeout: headMs,
      keepAliveTimeout: clients.bounds.idleSeconds * 1000,
      connectionsCheckingInterval: 1000,
      noDelay: true,
    };
    this.listener =
      scheme === 'http'
        ? http.createServer(options)
        : https.createServer({
            ...options,
            ...TLS_OPTIONS,
            handshakeTimeout: headMs,
            ALPNProtocols: ['h2', 'http/1.1', 'http/1.0'],
          });
    // A client may close its side once it has asked, and still expect the answer.
    Object.assign(this.listener, { httpAllowHalfOpen: true });
    this.listener.on('request', (incoming, outgoing) => this.#onRequest(incoming, outgoing));

    const http2Server = this.#http2Server();
    intercept<Socket>(this.listener, scheme === 'http' ? 'connection' : 'secureConnection', (socket, speakHttp1) => {
      const connection = clients.add(socket);
      if ((socket as TLSSocket).alpnProtocol === 'h2') return this.#speakHttp2(http2Server, connection);
      socket.allowHalfOpen = true;
      speakHttp1(socket);
      this.#connections.set(socket, {
        connection,
        readOn: feedOneAtATime(socket, () => connection.responses.size > 0),
      });
    });
    intercept<Socket>(this.listener, 'connection', (socket, accept) =>
      clients.admits(socket) ? accept(socket) : socket.destroy(),
    );
  }

  /** For connections from now on. Those that are open go on as they are. */
  present(certificate: Certificate | undefined): void {
    if (this.listener instanceof https.Server)
      this.listener.setSecureContext({ ...TLS_OPTIONS, cert: certificate?.cert, key: certificate?.key });
  }

  /** Stops accepting. Each HTTP/1 answer from now on is its connection's last, and HTTP/2 takes no new stream. */
  close(): void {
    this.#closing = true;
    this.listener.close();
    for (const session of this.#sessions) session.close();
  }

  closeIdleConnections(): void {
    this.listener.closeIdleConnections();
  }

  #onRequest(incoming: http.IncomingMessage, outgoing: http.ServerResponse): void {
    const { method = '', url = '', rawHeaders, socket } = incoming;
    const known = this.#connections.get(socket);
    if (!known || socket.destroyed) return;
    const request = requestOf(method, url, rawHeaders, socket);
    const response = new Response(outgoing, method);
    const refusal = this.#clients.begin(known.connection, response);
    response.on('close', known.readOn);
    const answer = (): void => {
      if (this.#closing || hasBody(request)) outgoing.shouldKeepAlive = false;
      this.#answer(request, response, refusal);
    };
    // Where the end of a head was split between two reads, the next request comes early, and has to wait its turn.
    if (outgoing.socket) answer();
    else outgoing.once('socket', () => process.nextTick(answer));
  }

  #http2Server(): http2.Http2Server {
    const maxConcurrentStreams = this.#clients.bounds.streams;
    return http2.createServer({
      maxSessionMemory: MAX_SESSION_MB,
      settings: { maxConcurrentStreams, maxHeaderListSize: MAX_HEAD_BYTES },
    });
  }

  #speakHttp2(server: http2.Http2Server, connection: Connection): void {
    let cuts = 0;
    const onStream = (
      stream: http2.ServerHttp2Stream,
      head: http2.IncomingHttpHeaders,
      _: number,
      raw: string[] = [],
    ) => {
      const request = requestOf(head[':method'] ?? '', head[':path'] ?? '', raw, connection.socket);
      const response = new Response(stream, request.method);
      response.on('close', () => {
        if (!response.finished && ++cuts === MAX_CUTS_A_SESSION) connection.session?.close();
      });
      this.#answer(request, response, this.#clients.begin(connection, response));
    };
    // The session is made, and announced, before `emit` returns.
    server.once('session', (session) => {
      this.#clients.addSession(connection, session);
      this.#sessions.add(session);
      session.on('stream', onStream).on('close', () => this.#sessions.delete(session));
      if (this.#closing) session.close();
    });
    server.emit('connection', connection.socket);
  }

  #answer(request: Request, response: Response, refusal: number | undefined): void {
    if (response.destroyed) return;
    if (refusal) sendStatus(response, refusal, ['Retry-After', '1']);
    else if (request.headers.get('host')?.includes(',')) sendStatus(response, 400);
    else if (hasBody(request) && (request.method === 'GET' || request.method === 'HEAD')) sendStatus(response, 413);
    else this.#handle(request, response);
  }
}
