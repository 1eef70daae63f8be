import { once } from 'node:events';
import type { Socket } from 'node:net';
import { connect, type TLSSocket } from 'node:tls';
import { codeOf, messageOf } from '../../base/errors.js';
import { type Credentials, tlsClientOptions } from '../credentials/credentials.js';
import type { Endpoint } from '../native/sockets.js';
import { formatEndpoint } from '../udp/types.js';
import { dial } from './dial.js';

const CONNECT_LIMIT_MS = 20_000;

export interface Connection {
  socket: TLSSocket;
  /** The address that answered, which is where the datagrams go: the receiver never names one. */
  peer: Endpoint;
  rttMs: number;
}

export async function connectControl(
  to: Endpoint,
  credentials: Credentials,
  signal?: AbortSignal,
  dialled = dial(to),
): Promise<Connection> {
  let current: Socket = dialled.socket;
  const timer = setTimeout(() => current.destroy(new Error('no answer came')), CONNECT_LIMIT_MS);
  const cancel = (): void => void current.destroy(new Error('it was cancelled'));
  signal?.addEventListener('abort', cancel);
  try {
    const connectMs = await dialled.connected;
    if (current.destroyed) throw new Error('it closed the connection');
    const connectedAtMs = performance.now();
    const socket = connect({ socket: current, ...tlsClientOptions(credentials) });
    current = socket;
    await once(socket, 'secureConnect');
    // Each step is a round trip, unless a packet of it was lost or this process was busy.
    const rttMs = Math.min(connectMs, performance.now() - connectedAtMs);
    // Until the session listens, an error shows as a destroyed socket.
    socket.on('error', () => {});
    const host = (socket.remoteAddress ?? to.host).replace(/^::ffff:(?=\d+\.)/, '');
    return { socket, peer: { host, port: to.port }, rttMs };
  } catch (error) {
    current.destroy();
    signal?.throwIfAborted();
    const advice = /CERT|SIGNATURE|ISSUER/.test(codeOf(error) ?? '')
      ? 'Both ends need credentials from the same authority.'
      : 'Check that a receiver is running there, and that TCP and UDP reach that port.';
    const reason = messageOf(error).trim() || codeOf(error);
    throw new Error(`Cannot connect to ${formatEndpoint(to)}: ${reason}. ${advice}`, { cause: error });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', cancel);
  }
}
