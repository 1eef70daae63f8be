/** When the next order is due. Every figure follows from the shared record, so all nodes agree. */
import { X509Certificate } from 'node:crypto';
import type { AcmeRecord, IssuedCertificate } from '../admin-api/acme.js';
import type { AcmeSettings } from '../manifest/manifest.js';

const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;
/** Doubling from this makes five tries in the first hour, which is as many failures as Let's Encrypt allows a name. */
const FIRST_RETRY_MS = 2 * MINUTE_MS;
const SHORT_LIFE_MS = 10 * DAY_MS;
/** Let's Encrypt's limit. */
const MAX_NAMES = 100;

export function lifeOf(cert: string): { startMs: number; endMs: number; lengthMs: number } {
  const { validFrom, validTo } = new X509Certificate(cert);
  const [startMs, endMs] = [Date.parse(validFrom), Date.parse(validTo)];
  return { startMs, endMs, lengthMs: endMs - startMs };
}

/** With a third of its life left, or half of a short one. */
export function renewalMs(cert: string): number {
  const { endMs, lengthMs } = lifeOf(cert);
  return endMs - lengthMs / (lengthMs < SHORT_LIFE_MS ? 2 : 3);
}

/** The domain, and the names of those sites that `isUp`: the authority could not reach the others. */
export function namesOf({ domain, siteNames }: AcmeSettings, isUp: (site: string) => boolean = () => true): string[] {
  const named = Object.entries(siteNames).slice(0, MAX_NAMES - 1);
  return [domain, ...named.filter(([site]) => isUp(site)).map(([, name]) => name)];
}

export function missingNames(cert: string, names: readonly string[]): string[] {
  const leaf = new X509Certificate(cert);
  return names.filter((name) => !leaf.checkHost(name));
}

/** From when a certificate for `names` is wanted in place of this one. */
export function wantedMs(
  certificate: IssuedCertificate | undefined,
  directory: string,
  names: readonly string[],
): number {
  if (certificate?.directory !== directory || missingNames(certificate.cert, names).length > 0) return 0;
  // A node whose clock is far ahead, or an authority that backdates, must not lead to one order after another.
  return Math.max(renewalMs(certificate.cert), certificate.atMs + lifeOf(certificate.cert).lengthMs / 20);
}

/** The failure, unless a later order has succeeded. */
export function standingFailure({ certificate, failure }: AcmeRecord): AcmeRecord['failure'] {
  return failure && failure.atMs >= (certificate?.atMs ?? 0) ? failure : undefined;
}

/** The earliest time for another try. A new manifest allows one at once: the operator may have mended the cause. */
export function retryMs(record: AcmeRecord, serial: number): number {
  const failure = standingFailure(record);
  if (!failure || serial > failure.serial) return 0;
  const longestMs = Math.min(HOUR_MS, record.certificate ? lifeOf(record.certificate.cert).lengthMs / 20 : Infinity);
  return failure.atMs + Math.min(longestMs, FIRST_RETRY_MS * 2 ** (failure.inARow - 1));
}
