/**
 * A signed link has a token before the object's path, so that relative links in a playlist or a page inherit it:
 *
 *   /~EXPIRES.SIGNATURE/PATH          for one object; it signs  edgeplan-object \n EXPIRES \n PATH
 *   /~EXPIRES.SIGNATURE.LENGTH/PATH   for a prefix;   it signs  edgeplan-prefix \n EXPIRES \n PREFIX
 *
 * EXPIRES is in Unix seconds, SIGNATURE is Ed25519 in base64url, and PREFIX is the first LENGTH bytes of the path.
 * Nodes have only public keys, so neither a manifest nor a VM lets anyone make a link.
 */
const TOKEN = /^~([1-9]\d{0,11})\.([\w-]{86})(?:\.(0|[1-9]\d{0,4}))?\//;

export interface Token {
  expiresSeconds: number;
  signature: string;
  /** Absent for one object. */
  prefixBytes?: number;
}

/** With its slash. */
export function formatToken({ expiresSeconds, signature, prefixBytes }: Token): string {
  return `~${expiresSeconds}.${signature}${prefixBytes === undefined ? '' : `.${prefixBytes}`}/`;
}

/** Takes the token, if there is one, off a path that has no leading slash. */
export function splitToken(whole: string): { token?: Token; path: string } {
  const match = TOKEN.exec(whole);
  if (!match) return { path: whole };
  const [{ length }, expires, signature, prefixBytes] = match;
  const token = {
    expiresSeconds: Number(expires),
    signature,
    prefixBytes: prefixBytes ? Number(prefixBytes) : undefined,
  };
  return { token, path: whole.slice(length) };
}

export function signedBytes({ expiresSeconds, prefixBytes }: Omit<Token, 'signature'>, path: string): Buffer {
  const head = `edgeplan-${prefixBytes === undefined ? 'object' : 'prefix'}\n${expiresSeconds}\n`;
  return Buffer.concat([Buffer.from(head), Buffer.from(path).subarray(0, prefixBytes)]);
}
