import { createSecureContext } from 'node:tls';
import { messageOf, UserError } from '../../base/errors.js';
import type { Certificate } from '../http/public-server.js';
import { readSecret } from '../node/secrets.js';
import type { SiteSettings } from '../node/settings.js';

export async function readSuppliedCertificate({ https }: SiteSettings): Promise<Certificate | undefined> {
  if (!https?.key || !https.certificate) return undefined;
  const [key, ...parts] = await Promise.all([https.key, ...https.certificate].map(readSecret));
  const certificate = { cert: parts.join(''), key };
  try {
    createSecureContext(certificate);
  } catch (error) {
    throw new UserError(`The HTTPS certificate and key are not a matching pair in PEM: ${messageOf(error)}`);
  }
  return certificate;
}
