/** Who builds what. Each is loaded only where the plan uses it, so a user needs no other's SDK or credentials. */
import { UserError } from '../../base/errors.js';
import { printable } from '../../base/format.js';
import type { DnsProvider } from '../../placement/config/cloud.js';
import type { BuildDns } from '../site/dns.js';
import type { SiteProvider } from '../site/site.js';

type Load<Module> = () => Promise<Module>;

/** By the part of a site's id before the colon. */
const siteProviders = new Map<string, Load<SiteProvider>>([
  ['aws', () => import('../aws/site.js')],
  ['gcp', () => import('../gcp/site.js')],
  ['hetzner', () => import('../hetzner/site.js')],
  ['linode', () => import('../linode/site.js')],
  ['own', () => import('../own/site.js')],
]);

const dnsHosts: Record<DnsProvider, Load<{ buildDns: BuildDns }>> = {
  route53: () => import('../aws/route53.js'),
  'cloud-dns': () => import('../gcp/cloud-dns.js'),
  manual: () => import('../manual-dns/records.js'),
};

/** Adds a provider whose sites have ids such as `NAME:region`. Returns a function that removes it again. */
export function registerSiteProvider(name: string, load: Load<SiteProvider>): () => void {
  if (siteProviders.has(name)) throw new Error(`The provider ${name} is registered already.`);
  siteProviders.set(name, load);
  return () => void siteProviders.delete(name);
}

export function loadSiteProvider(name: string): Promise<SiteProvider> {
  const load = siteProviders.get(name);
  if (load) return load();
  const known = [...siteProviders.keys()].join(', ');
  throw new UserError(`This edgeplan cannot build sites of "${printable(name)}". Plan with one of ${known}.`);
}

export async function loadDnsHost(name: DnsProvider): Promise<BuildDns> {
  return (await dnsHosts[name]()).buildDns;
}
