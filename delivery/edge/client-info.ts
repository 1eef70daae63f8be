import { isIPv4, isIPv6, type Socket } from 'node:net';
import { ipv6Prefix, plainAddress } from '../http/address.js';
import { AUDIENCE_HEADER, parseAudience } from '../http/audience.js';
import type { Request } from '../http/request.js';
import { isLoopback } from '../http/server.js';

/** A client's /24 or /48: enough to find its country, and not enough to find a person. */
export function networkOf(address: string): string | undefined {
  const plain = plainAddress(address);
  if (isIPv4(plain)) return plain.replace(/\d+$/, '0');
  return isIPv6(plain) ? ipv6Prefix(plain, 3) : undefined;
}

const member = (name: string, value: string | undefined): string => (value ? `,"${name}":"${value}"` : '');

const peers = new WeakMap<Socket, { isLocal: boolean; client: string }>();

/**
 * The `country` and `client` members of an access-log line. Only a proxy on this machine, such as the front door, is
 * believed about them: anyone else could skew the next plan.
 */
export function describeClient({ socket, headers }: Request): string {
  let peer = peers.get(socket);
  if (!peer) {
    const address = socket.remoteAddress ?? '';
    peer = { isLocal: isLoopback(address), client: member('client', networkOf(address)) };
    peers.set(socket, peer);
  }
  if (!peer.isLocal) return peer.client;
  const forwardedFor = headers.get('x-forwarded-for')?.split(',').at(-1)?.trim();
  const client = forwardedFor ? member('client', networkOf(forwardedFor)) : peer.client;
  return member('country', parseAudience(headers.get(AUDIENCE_HEADER))) + client;
}
