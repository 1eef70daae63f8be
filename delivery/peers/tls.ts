import { type ConnectionOptions, createSecureContext } from 'node:tls';
import { type Credentials, tlsClientOptions } from '../../transfer-agent/credentials/credentials.js';
import { onlyTrusted, type Trusted } from '../trust/identity.js';

/** For a process that opens many connections: each would otherwise parse the certificates and keep its own copy. */
export function sharedClientTls(credentials: Credentials, trusted: () => Trusted = () => undefined): ConnectionOptions {
  const { ca, cert, key, ...options } = tlsClientOptions(credentials);
  return {
    ...options,
    secureContext: createSecureContext({ ...options, ca, cert, key }),
    ...onlyTrusted(trusted),
  };
}
