/** Who is at the other end of a mutual-TLS connection. The handshake has shown only that the stack certified them. */
import { once } from 'node:events';
import type { Duplex } from 'node:stream';
import { type ConnectionOptions, connect, type PeerCertificate, type TLSSocket } from 'node:tls';
import { type Credentials, tlsClientOptions } from '../../transfer-agent/credentials/credentials.js';
import type { Address, Member } from '../manifest/manifest.js';

/** The name in the certificate of whoever deploys. Only it may change a node, so one broken-into VM cannot. */
export const OPERATOR = 'operator';
export const NOT_A_MEMBER = 'This certificate is not that of a node of the stack.';

const HANDSHAKE_MS = 10_000;

export interface Identity {
  /** A site's id, or a role. */
  name: string;
  fingerprint: string;
}

/** Whose certificates a node takes. Undefined until it has been told of any, and then it takes all of the stack's. */
export type Trusted = readonly Member[] | undefined;

const identities = new WeakMap<Duplex, Identity>();

function identityIn(certificate: PeerCertificate): Identity {
  return { name: `${certificate.subject?.CN}`, fingerprint: certificate.fingerprint256 };
}

export function callerOf(socket: Duplex): Identity {
  const identity = identities.get(socket) ?? identityIn((socket as TLSSocket).getPeerCertificate() ?? {});
  identities.set(socket, identity);
  return identity;
}

export function isTrusted(trusted: Trusted, { name, fingerprint }: Identity): boolean {
  if (name === OPERATOR || !trusted) return true;
  return trusted.some((member) => member.name === name && (member.fingerprint ?? fingerprint) === fingerprint);
}

/** For a client: an address may have passed to somebody who has the certificate of a node that has left. */
export function onlyTrusted(trusted: () => Trusted): ConnectionOptions {
  return {
    checkServerIdentity: (_, server) =>
      isTrusted(trusted(), identityIn(server)) ? undefined : new Error(NOT_A_MEMBER),
  };
}

/** The certificate that the node on this control port presents. */
export async function identityAt({ host, port }: Address, credentials: Credentials): Promise<Identity> {
  const socket = connect({ ...tlsClientOptions(credentials), host, port });
  socket.setTimeout(HANDSHAKE_MS, () => socket.destroy(new Error(`${host}:${port} did not answer.`)));
  try {
    await once(socket, 'secureConnect');
    return callerOf(socket);
  } finally {
    socket.on('error', () => {}).end();
  }
}
