/**
 * Ports that systemd listens on for the service, as `sd_listen_fds(3)` describes. They stay open while the service
 * restarts, so a client that arrives meanwhile waits, and is not refused.
 */
import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { LISTEN_BACKLOG, listen } from './server.js';

const FIRST_DESCRIPTOR = 3;
const names = process.env.LISTEN_FDNAMES?.split(':') ?? [];

/** `node:cluster` closes such a port when the last worker has gone, and only a restart of the service brings it back. */
export const HAS_HELD_PORTS = names.includes('edgeplan-http');

/** As `listen`, but on the socket that systemd holds for this scheme, where it holds one. */
export async function listenForClients(
  server: Server,
  scheme: 'http' | 'https',
  host: string,
  port: number,
): Promise<number> {
  const index = names.indexOf(`edgeplan-${scheme}`);
  if (index < 0) return listen(server, host, port);
  // The descriptor is the main process's, which `node:cluster` shares with its workers.
  server.listen({ fd: FIRST_DESCRIPTOR + index }, LISTEN_BACKLOG);
  await once(server, 'listening');
  return (server.address() as AddressInfo).port;
}
