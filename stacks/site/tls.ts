import { createPrivateKey, X509Certificate } from 'node:crypto';
import { UserError } from '../../base/errors.js';
import { KiB } from '../../base/units.js';

/** PEM. */
export interface Tls {
  certificate: string;
  key: string;
}

/** A free SSM parameter holds 4 KiB, so the key takes one and the chain is cut into this many. */
export const CHAIN_PARTS = 3;
const PART_BYTES = 4 * KiB;
const WARN_DAYS = 14;

/** Refuses a pair that the edges could not start with, before it reaches them. Returns a warning, if there is one. */
export function checkTls({ certificate, key }: Tls, domain: string | undefined, now = new Date()): string | undefined {
  const leaf = parse(() => new X509Certificate(certificate), 'The TLS certificate must be a PEM chain, leaf first.');
  const privateKey = parse(() => createPrivateKey(key), 'The TLS key must be a PEM private key with no passphrase.');
  if (!leaf.checkPrivateKey(privateKey)) {
    throw new UserError("The TLS key is not the key of the chain's first certificate. Put the leaf first.");
  }
  if (domain && !leaf.checkHost(domain)) {
    throw new UserError(`The TLS certificate is not valid for ${domain}. Use one that is, or correct \`domain\`.`);
  }
  if (Buffer.byteLength(certificate) > CHAIN_PARTS * PART_BYTES || Buffer.byteLength(key) > PART_BYTES) {
    throw new UserError('The TLS chain may take 12 KiB and its key 4 KiB. Leave out the root, and text outside PEM.');
  }
  const expiry = new Date(leaf.validTo);
  const daysLeft = (expiry.getTime() - now.getTime()) / 86_400_000;
  if (daysLeft >= WARN_DAYS) return undefined;
  const verb = daysLeft < 0 ? 'expired' : 'expires';
  return `The TLS certificate ${verb} on ${expiry.toISOString().slice(0, 10)}. Set a renewed one and run up again.`;
}

/** The parts are of even length, because a parameter may not be empty. */
export function chainPart(certificate: string, index: number): string {
  const length = Math.ceil(certificate.length / CHAIN_PARTS);
  return certificate.slice(index * length, (index + 1) * length);
}

function parse<T>(read: () => T, problem: string): T {
  try {
    return read();
  } catch {
    throw new UserError(problem);
  }
}
