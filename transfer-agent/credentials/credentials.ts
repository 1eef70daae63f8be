/** Mutual TLS under one private authority. Holding its certificate is what admits a peer; addresses prove nothing. */
import type { ConnectionOptions, TlsOptions } from 'node:tls';
import { z } from 'zod';

const certificate = z.string().startsWith('-----BEGIN CERTIFICATE-----');
const privateKey = z.string().startsWith('-----BEGIN PRIVATE KEY-----');

/** One party's identity, in PEM. About 1.5 KB as JSON. */
export const credentialsSchema = z.object({ ca: certificate, cert: certificate, key: privateKey });
export type Credentials = z.infer<typeof credentialsSchema>;

/** Whoever has `key` can admit new parties, so it never goes to a node. */
export const authoritySchema = z.object({ cert: certificate, key: privateKey });
export type Authority = z.infer<typeof authoritySchema>;

// The X.509 library is loaded on first use: it is slow to import, and nodes never issue anything.

export async function createAuthority(): Promise<Authority> {
  const { certify } = await import('./certificates.js');
  return certify('edgeplan authority');
}

/** Credentials that serve for both ends of a connection. `name` becomes the certificate's common name. */
export async function issueCredentials(authority: Authority, name: string): Promise<Credentials> {
  const { certify } = await import('./certificates.js');
  return { ca: authority.cert, ...(await certify(name, authority)) };
}

/** For `tls`, `https` and `http2` servers. */
export function tlsServerOptions({ ca, cert, key }: Credentials): TlsOptions {
  return { ca, cert, key, minVersion: 'TLSv1.3', requestCert: true, rejectUnauthorized: true };
}

/** For `tls.connect`, `https.Agent` and `http2.connect`. */
export function tlsClientOptions({ ca, cert, key }: Credentials): ConnectionOptions {
  return { ca, cert, key, minVersion: 'TLSv1.3', rejectUnauthorized: true, checkServerIdentity: () => undefined };
}
