import { plural } from '../../base/format.js';
import type { AcmeRecord } from '../admin-api/acme.js';
import type { CertificateStatus } from '../admin-api/api.js';
import type { Certificate } from '../http/public-server.js';
import type { AcmeSettings } from '../manifest/manifest.js';
import { DAY_MS, lifeOf, missingNames, namesOf, standingFailure, wantedMs } from './schedule.js';

const WARN_MS = 14 * DAY_MS;

/** Undefined for a node that has no certificate, and is not meant to. */
export function certificateStatus(
  acme: AcmeSettings | undefined,
  record: AcmeRecord,
  supplied: Certificate | undefined,
): CertificateStatus | undefined {
  const cert = (record.certificate ?? supplied)?.cert;
  const expiresMs = cert === undefined ? undefined : lifeOf(cert).endMs;
  const state =
    expiresMs === undefined
      ? 'there is no certificate yet'
      : `the certificate ${expiresMs < Date.now() ? 'expired' : 'expires'} on ${new Date(expiresMs).toISOString().slice(0, 10)}`;
  if (!acme) {
    if (expiresMs === undefined) return undefined;
    const problem = expiresMs - Date.now() < WARN_MS ? `${state}: supply a renewed one, or set \`acme\`` : undefined;
    return { expiresMs, failedOrders: 0, problem };
  }

  const names = namesOf(acme);
  if (Date.now() < wantedMs(record.certificate, acme.directory, names)) return { expiresMs, failedOrders: 0 };
  const failure = standingFailure(record);
  if (failure) {
    const problem = `${state}, and ${plural(failure.inARow, 'order')} failed: ${failure.message}`;
    return { expiresMs, failedOrders: failure.inARow, problem };
  }
  if (cert === undefined) return { failedOrders: 0, problem: state };
  const missing = missingNames(cert, names);
  const { endMs, lengthMs } = lifeOf(cert);
  const overdue = endMs - Date.now() < lengthMs / 4 ? `${state}, and has not been renewed` : undefined;
  return {
    expiresMs,
    failedOrders: 0,
    problem: missing.length > 0 ? `the certificate lacks ${missing.join(', ')}` : overdue,
  };
}
