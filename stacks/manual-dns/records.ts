/**
 * DNS that the user keeps. The domain names every site that is an entry, so a client arrives at any of them, and is
 * redirected to its own for a large object. Each site has a name too, to which a redirect over HTTPS can lead.
 */
import { all } from '@pulumi/pulumi';
import { siteHostName } from '../../delivery/manifest/manifest.js';
import type { DnsOutputs } from '../rollout/built-target.js';
import type { DnsContext } from '../site/dns.js';

export function buildDns({ domain, ttlSeconds, plan, sites }: DnsContext): DnsOutputs {
  const entries = sites.filter(({ id }) => plan.audiences.some(({ entry }) => entry === id));
  const named = [
    ...entries.map(({ vms }) => ({ name: domain, vms })),
    ...sites.map(({ id, vms }) => ({ name: siteHostName(id, domain), vms })),
  ];
  const records = named.flatMap(({ name, vms }) =>
    vms.map(({ address }) => address.apply((value) => ({ name, type: 'A' as const, value, ttlSeconds }))),
  );
  return { dnsRecords: all(records) };
}
