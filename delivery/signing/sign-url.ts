import { createPrivateKey, createPublicKey, KeyObject, sign } from 'node:crypto';
import { UserError } from '../../base/errors.js';
import { printable } from '../../base/format.js';
import { encodePath, parseTarget } from '../http/target.js';
import { formatToken, signedBytes, splitToken } from './token.js';

/** The most that a token's twelve digits hold. */
const LAST_SECOND = 10 ** 12 - 1;

export interface SignOptions {
  /** An Ed25519 private key, as PEM text or already parsed. Its public key must be in `serving.signingKeys`. */
  readonly key: string | KeyObject;
  /** When the link stops working. A download that has begun by then goes on. */
  readonly expires: Date;
  /** Makes the link open every path that starts with this, such as `video/film/`. Default: only the URL's own path. */
  readonly prefix?: string;
}

/** A link to a private object. It uses no network, and its signature holds on every host of the stack. */
export function signUrl(url: string | URL, { key, expires, prefix }: SignOptions): string {
  const parsed = URL.canParse(`${url}`) ? new URL(url) : undefined;
  const target = parsed && /^https?:$/.test(parsed.protocol) ? parseTarget(parsed.pathname) : undefined;
  if (!parsed || !target) {
    throw new UserError(`"${printable(`${url}`)}" is not an object's URL. Start with https://, and write % as %25.`);
  }
  const { path } = splitToken(target.path);
  const scope = prefix?.replace(/^\//, '');
  if (scope !== undefined && !path.startsWith(scope)) {
    throw new UserError(`The path "${printable(path)}" does not start with the prefix "${printable(scope)}".`);
  }
  const expiresSeconds = expires instanceof Date ? Math.ceil(expires.getTime() / 1000) : Number.NaN;
  if (!(expiresSeconds > 0 && expiresSeconds <= LAST_SECOND))
    throw new UserError('`expires` must be a Date after 1970.');

  const claim = { expiresSeconds, prefixBytes: scope === undefined ? undefined : Buffer.byteLength(scope) };
  const signature = sign(null, signedBytes(claim, path), parseSigningKey(key)).toString('base64url');
  return `${parsed.origin}/${formatToken({ ...claim, signature })}${encodePath(path).slice(1)}${parsed.search}${parsed.hash}`;
}

/** `what` names the key in the error. */
export function parseSigningKey(key: string | KeyObject, what = 'The signing key'): KeyObject {
  try {
    const parsed = key instanceof KeyObject ? key : createPrivateKey({ key, passphrase: '' });
    if (parsed.type === 'private' && parsed.asymmetricKeyType === 'ed25519') return parsed;
  } catch {
    // OpenSSL's own message would not help.
  }
  throw new UserError(
    `${what} is not an Ed25519 private key in PEM with no passphrase. \`edgeplan sign keygen FILE\` makes one.`,
  );
}

/** As `serving.signingKeys` takes it: the middle line of the public key's PEM. */
export function publicKeyOf(key: KeyObject): string {
  return createPublicKey(key).export({ format: 'der', type: 'spki' }).toString('base64');
}
