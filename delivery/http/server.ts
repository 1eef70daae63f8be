import { once } from 'node:events';
import { STATUS_CODES } from 'node:http';
import type { AddressInfo, Server } from 'node:net';
import type { Sink } from './response.js';

export const LISTEN_BACKLOG = 4096;
const IDLE_SWEEP_MS = 50;

export class HttpError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** Resolves to the port, which differs from the one asked for where that was 0. */
export async function listen(server: Server, host: string, port: number, exclusive = false): Promise<number> {
  server.listen({ host, port, exclusive, backlog: LISTEN_BACKLOG });
  await once(server, 'listening');
  return (server.address() as AddressInfo).port;
}

export interface Drainable {
  close(): void;
  closeIdleConnections(): void;
}

/** Stops accepting, and waits until `busy` is false or the time is up. */
export async function drain(servers: Drainable[], busy: () => boolean, seconds: number): Promise<void> {
  const deadline = Date.now() + seconds * 1000;
  for (const server of servers) server.close();
  do {
    await new Promise((resolve) => setTimeout(resolve, IDLE_SWEEP_MS));
    for (const server of servers) server.closeIdleConnections();
  } while (busy() && Date.now() < deadline);
}

/** A short plain answer that no cache may keep. `headers` has names and values in turn. */
export function sendStatus(
  response: Sink,
  status: number,
  headers: string[] = [],
  text = `${status} ${STATUS_CODES[status]}`,
): void {
  const body = Buffer.from(`${text}\n`);
  response.writeHead(status, [
    ...['Content-Type', 'text/plain; charset=utf-8', 'Content-Length', `${body.length}`],
    ...['Cache-Control', 'no-store', ...headers],
  ]);
  response.end(body);
}

export function isLoopback(address: string | undefined): boolean {
  return address !== undefined && (address === '::1' || /^(::ffff:)?127\./.test(address));
}
