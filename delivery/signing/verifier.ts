import { createPublicKey, type KeyObject, verify } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { MiB } from '../../base/units.js';
import { signedBytes, type Token } from './token.js';

/** A player sends one token with every segment, and checking it costs more than the rest of a small answer. */
const REMEMBERED_BYTES = 2 * MiB;

/** Checks links against one manifest's `signingKeys`. */
export class Verifier {
  readonly #keys: KeyObject[];
  readonly #valid = new LRUCache<string, true>({ maxSize: REMEMBERED_BYTES, sizeCalculation: (_, key) => key.length });

  constructor(publicKeys: readonly string[] = []) {
    this.#keys = publicKeys.map((key) =>
      createPublicKey({ key: Buffer.from(key, 'base64'), format: 'der', type: 'spki' }),
    );
  }

  /**
   * Why the token does not open the object; undefined where it does. A prefix is checked against the path that the
   * request `resolved` to, so `..` cannot lead out of it.
   */
  objection(token: Token | undefined, asked: string, resolved: string): string | undefined {
    if (!token) return 'This needs a signed link.';
    if (token.expiresSeconds * 1000 <= Date.now()) return 'This link has expired.';
    const message = signedBytes(token, token.prefixBytes === undefined ? asked : resolved);
    const known = token.signature + message.toString('latin1');
    if (this.#valid.get(known)) return undefined;
    const signature = Buffer.from(token.signature, 'base64url');
    if (!this.#keys.some((key) => verify(null, message, key, signature)))
      return 'This link is not valid for this path.';
    this.#valid.set(known, true);
    return undefined;
  }
}
