/** Turns a request on a mutual-TLS port into a plain two-way connection. */
import type { IncomingMessage } from 'node:http';
import { request } from 'node:https';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import type { Address } from '../manifest/manifest.js';

const CONNECT_MS = 5000;

function prepare(socket: Socket, silenceMs: number): Socket {
  // Whoever reads the connection learns of an error from its closing.
  return socket
    .setNoDelay(true)
    .setTimeout(silenceMs, () => socket.destroy())
    .on('error', () => {});
}

/** The other side must wait for the answer before it speaks. The connection ends after `silenceMs` with no traffic. */
export function acceptUpgrade(incoming: IncomingMessage, socket: Duplex, protocol: string, silenceMs: number): boolean {
  prepare(socket as Socket, silenceMs);
  const known = incoming.headers.upgrade === protocol;
  const status = known ? '101 Switching Protocols' : '426 Upgrade Required';
  socket.write(`HTTP/1.1 ${status}\r\nConnection: upgrade\r\nUpgrade: ${protocol}\r\n\r\n`);
  if (!known) socket.end();
  return known;
}

export function requestUpgrade(
  { host, port }: Address,
  tls: ConnectionOptions,
  protocol: string,
  silenceMs: number,
): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const headers = { connection: 'upgrade', upgrade: protocol };
    const outgoing = request({ ...tls, host, port, headers, agent: false, timeout: CONNECT_MS });
    outgoing
      .on('upgrade', (_, socket) => resolve(prepare(socket, silenceMs)))
      .on('response', ({ statusCode }) => outgoing.destroy(new Error(`${protocol} was refused with ${statusCode}.`)))
      .on('timeout', () => outgoing.destroy(new Error('The connection timed out.')))
      .on('error', reject)
      .end();
  });
}
