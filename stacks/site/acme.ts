import { isIP } from 'node:net';
import { UserError } from '../../base/errors.js';
import { displayPath } from '../../base/text-file.js';
import { isLoopback } from '../../delivery/http/server.js';
import { type AcmeSettings, siteHostName } from '../../delivery/manifest/manifest.js';
import { dnsProviderOf } from '../../placement/config/cloud.js';
import type { LoadedConfig } from '../../placement/config/schema.js';
import type { Plan } from '../../placement/plan/plan.js';
import type { TargetName } from '../project/settings.js';

/** What the manifest tells the nodes to order. Undefined where they are to order nothing. */
export function acmeSettingsOf(
  { config, file }: LoadedConfig,
  plan: Plan,
  target: TargetName,
): AcmeSettings | undefined {
  const { acme, domain } = config;
  if (!acme) return undefined;
  if (domain === undefined) {
    throw new UserError(`${displayPath(file)}: acme needs \`domain\`, the name to certify. Add it, or remove acme.`);
  }
  // A laptop cannot answer for the domain, and its failures would count against the domain's limits at the authority.
  if (target === 'local' && !isOnThisMachine(acme.directory)) return undefined;
  // Cloud DNS has one record for the domain, and none for a site.
  const named = dnsProviderOf(config) === 'cloud-dns' ? [] : plan.sites.map(({ id }) => id).sort();
  return { ...acme, domain, siteNames: Object.fromEntries(named.map((id) => [id, siteHostName(id, domain)])) };
}

function isOnThisMachine(url: string): boolean {
  const host = new URL(url).hostname.replace(/^\[|\]$/g, '');
  return host === 'localhost' || (isIP(host) !== 0 && isLoopback(host));
}
