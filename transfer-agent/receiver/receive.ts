import { once } from 'node:events';
import type { AddressInfo, Socket } from 'node:net';
import { createServer, type Server, type TLSSocket } from 'node:tls';
import { codeOf } from '../../base/errors.js';
import { formatBytes } from '../../base/format.js';
import { startTicker } from '../../base/ticker.js';
import { MiB } from '../../base/units.js';
import { type Credentials, tlsServerOptions } from '../credentials/credentials.js';
import { trackWindow } from '../memory/windows.js';
import type { ContentStore } from '../store/store.js';
import { chooseDataPath } from '../udp/path.js';
import type { DataPath, ReceiveSocket } from '../udp/types.js';
import { HEADER_BYTES, sessionIdAt } from '../wire/datagram.js';
import { ReceiveSession, type SessionSummary } from './session.js';
import { shareWindows } from './windows.js';

export type { SessionSummary };

const MAX_SESSIONS = 64;
const MAX_CONNECTIONS = 1024;
const HANDSHAKE_LIMIT_MS = 20_000;
const SOCKET_BUFFER_BYTES = { wanted: 16 * MiB, warnBelow: 4 * MiB };
/** Waking costs more than reading a few datagrams, so the socket is read seldom while it is far from overflowing. */
const POLL = { quickMs: 1, slowMs: 4, mostBytesWhenSlow: MiB };
const PORT_ATTEMPTS = 10;

export interface ReceiverOptions {
  store: ContentStore;
  host: string;
  /** For TCP and UDP. With 0, one that is free for both is chosen. */
  port: number;
  credentials: Credentials;
  /** Whether to take a transfer from this sender, whom the authority has certified. Default: from all of them. */
  admits?: (socket: TLSSocket) => boolean;
  /** Called as each transfer ends, well or badly. */
  onSession?: (summary: SessionSummary) => void;
  /** Default: the native one where it loads. */
  dataPath?: DataPath;
}

export interface Receiver {
  readonly port: number;
  readonly path: DataPath['name'];
  /** What will slow it down, and how to mend that. */
  readonly warnings: string[];
  /** Ends running transfers, keeping what they can resume from. The store stays open. */
  close(): Promise<void>;
}

export async function startReceiver(options: ReceiverOptions): Promise<Receiver> {
  const dataPath = options.dataPath ?? chooseDataPath();
  for (let attempt = 1; ; attempt++) {
    try {
      return await new Listener(options, dataPath).start();
    } catch (error) {
      if (options.port !== 0 || codeOf(error) !== 'EADDRINUSE' || attempt === PORT_ATTEMPTS) throw error;
    }
  }
}

/** Datagrams only ever flow inwards, so there is no reply that could leave from the wrong address or miss a NAT. */
class Listener {
  private readonly server: Server;
  private readonly connections = new Set<Socket>();
  private readonly sessions = new Map<number, { session: ReceiveSession; ended: Promise<void> }>();
  private udp?: ReceiveSocket;
  private stopTicker?: () => void;
  private polledAtMs = 0;
  private closing?: Promise<void>;

  constructor(
    private readonly options: ReceiverOptions,
    private readonly dataPath: DataPath,
  ) {
    const tlsOptions = { ...tlsServerOptions(options.credentials), handshakeTimeout: HANDSHAKE_LIMIT_MS };
    this.server = createServer(tlsOptions, (socket) => this.accept(socket));
    this.server.maxConnections = MAX_CONNECTIONS;
    this.server.on('tlsClientError', (_error, socket) => socket.destroy());
    this.server.on('connection', (socket: Socket) => {
      this.connections.add(socket.once('close', () => this.connections.delete(socket)));
    });
  }

  async start(): Promise<Receiver> {
    const { server, dataPath, options } = this;
    await once(server.listen({ host: options.host, port: options.port, exclusive: true }), 'listening');
    // A connection that cannot be accepted, for want of descriptors say, must not end the process.
    server.on('error', () => {});
    const { address: host, port } = server.address() as AddressInfo;
    try {
      this.udp = await dataPath.listen({ host, port }, SOCKET_BUFFER_BYTES.wanted, this.onDatagram);
    } catch (error) {
      server.close();
      throw error;
    }
    const close = (): Promise<void> => {
      this.closing ??= this.close();
      return this.closing;
    };
    return { port, path: dataPath.name, warnings: warningsFor(dataPath, this.udp), close };
  }

  private accept(socket: TLSSocket): void {
    const { udp, sessions, options } = this;
    if (!udp || this.closing || options.admits?.(socket) === false) {
      socket.destroy();
      return;
    }
    const { store } = options;
    const session = new ReceiveSession({ socket, store, arena: udp.arena, makeCipher: this.dataPath.makeCipher });
    const id = session.codec.sessionId;
    if (sessions.size >= MAX_SESSIONS || sessions.has(id)) {
      session.fail(new Error(`The receiver takes ${MAX_SESSIONS} transfers at a time. Try again later.`));
      void session.run(Promise.resolve());
      return;
    }
    const broken = [...sessions.values()].filter((other) => other.session.failure);
    const untrack = trackWindow(session.stream);
    const ended = session.run(Promise.all(broken.map((other) => other.ended))).then((summary) => {
      sessions.delete(id);
      untrack();
      session.codec.close();
      options.onSession?.(summary);
    });
    sessions.set(id, { session, ended });
    this.stopTicker ??= startTicker(() => this.tick());
    // The first report opens the window, and must not come after the first answer.
    this.tick();
  }

  private readonly onDatagram = (at: number, bytes: number, nowMs: number): void => {
    if (!this.udp || bytes < HEADER_BYTES) return;
    this.sessions.get(sessionIdAt(this.udp.arena, at))?.session.collector.onDatagram(at, bytes, nowMs);
  };

  /** Returns the milliseconds until the next tick. */
  private tick(): number {
    const { sessions, udp } = this;
    if (sessions.size === 0) this.stopTicking();
    const nowMs = performance.now();
    const rate = (udp?.poll() ?? 0) / Math.max(nowMs - this.polledAtMs, 1);
    this.polledAtMs = nowMs;
    shareWindows([...sessions.values()].map(({ session }) => session.stream));
    for (const { session } of sessions.values()) session.tick(performance.now());
    const isRoomy = (udp?.bufferBytes ?? 0) >= SOCKET_BUFFER_BYTES.warnBelow;
    return isRoomy && rate * POLL.slowMs <= POLL.mostBytesWhenSlow ? POLL.slowMs : POLL.quickMs;
  }

  private stopTicking(): void {
    this.stopTicker?.();
    this.stopTicker = undefined;
  }

  private async close(): Promise<void> {
    this.server.close();
    const running = [...this.sessions.values()];
    for (const { session } of running) session.fail(new Error('The receiver is shutting down.'));
    await Promise.all(running.map(({ ended }) => ended));
    for (const socket of this.connections) socket.destroy();
    this.stopTicking();
    this.udp?.close();
  }
}

function warningsFor({ reason }: DataPath, { bufferBytes }: ReceiveSocket): string[] {
  const warnings = reason ? [`The slower, portable path is in use, because ${reason}.`] : [];
  if (bufferBytes < SOCKET_BUFFER_BYTES.warnBelow) {
    warnings.push(
      `The system allows a UDP receive buffer of only ${formatBytes(bufferBytes)}, which slows fast transfers. On Linux, run: sysctl -w net.core.rmem_max=${SOCKET_BUFFER_BYTES.wanted}`,
    );
  }
  return warnings;
}
