/** The cloud target: each site is built by its provider, and the rest is the same for all of them. */
import { ComponentResource, type Input, interpolate, log, type Output, type Resource, secret } from '@pulumi/pulumi';
import { dnsProviderOf } from '../../placement/config/cloud.js';
import type { PlannedSite } from '../../placement/plan/plan.js';
import { IssuedCredentials } from '../provider/resources/authority.js';
import { Drain } from '../provider/resources/drain.js';
import { type BuiltSite, defaultEntry } from '../rollout/built-target.js';
import { buildBundle } from '../site/bundle.js';
import type { DnsSite } from '../site/dns.js';
import { safeName, slug, stackTags } from '../site/names.js';
import { PORTS, type Service } from '../site/service.js';
import type { SiteParts } from '../site/site.js';
import type { Target, TargetContext } from '../site/target.js';
import { checkTls, type Tls } from '../site/tls.js';
import { checkChange } from './check-change.js';
import { loadDnsHost, loadSiteProvider } from './registry.js';

/** A burstable VM starts with no CPU credits, and a new grant can take several minutes to reach every server. */
const BOOT_SECONDS = 900;

type CloudSite = DnsSite & SiteParts & { group: Resource };

export const cloudTarget: Target = async (context) => {
  const { plan, previous, parent } = context;
  for (const warning of checkChange(previous?.sites ?? [], plan.sites)) await log.warn(warning, parent);
  const { domain, dns, tags } = context.loaded.config;
  const shared = { bundle: await buildBundle(), tls: checkedTls(context), isHealthChecked: domain !== undefined };
  const built = await Promise.all(plan.sites.map((site) => buildSite(context, site, shared)));
  const sites = built.map(describe);
  const entry = sites.find(({ id }) => id === defaultEntry(plan)) as BuiltSite;
  const buildDns = domain === undefined ? undefined : await loadDnsHost(dnsProviderOf(context.loaded.config));
  let nameServers: Output<string[]> | undefined;

  return {
    sites,
    controller: { host: entry.nodes[0].host, port: PORTS.control },
    dependsOn: built.map(({ group }) => group),
    bootSeconds: BOOT_SECONDS,
    publish(rollout): Input<string> {
      if (!buildDns || domain === undefined) return entry.url;
      const name = `${safeName(context.name)}-dns`;
      const { ttlSeconds } = dns;
      nameServers = buildDns({ name, parent, tags: stackTags(tags), domain, ttlSeconds, plan, sites: built, rollout });
      return `${shared.tls ? 'https' : 'http'}://${domain}`;
    },
    nameServers: () => nameServers,
  };
};

async function buildSite(
  { name: componentName, parent, loaded, authority }: TargetContext,
  site: PlannedSite,
  shared: Omit<Service, 'credentials'>,
): Promise<CloudSite> {
  const [providerName, region] = site.id.split(':');
  const provider = await loadSiteProvider(providerName);
  const name = `${safeName(componentName)}-${slug(site.id)}`;
  const group = new ComponentResource('edgeplan:index:CloudSite', name, {}, { parent });
  const credentials = new IssuedCredentials(name, { authority, role: 'site', site: site.id }, { parent: group }).json;
  const tags = { ...stackTags(loaded.config.tags), 'edgeplan-site': slug(site.id) };
  const service = { ...shared, credentials };
  const parts = await provider.buildSite({ name, parent: group, site, region, config: loaded.config, tags, service });
  // With no domain there is no cached answer to wait out.
  const ttlSeconds = shared.isHealthChecked ? loaded.config.dns.ttlSeconds : 0;
  const drain = new Drain(name, { nodeIds: parts.vms.map(({ id }) => id), ttlSeconds }, { parent, dependsOn: group });
  return { id: site.id, ...parts, drain, group };
}

function describe({ id, vms, release }: CloudSite): BuiltSite {
  const ports = { httpPort: PORTS.http, controlPort: PORTS.control, peerPort: PORTS.peer, agentPort: PORTS.agent };
  return {
    id,
    url: interpolate`http://${vms[0].address}`,
    nodes: vms.map((vm) => ({ id: vm.id, host: vm.address, ...ports, release })),
  };
}

/** Secret even where the caller passed plain text. */
function checkedTls({ tls, loaded, parent }: TargetContext): Output<Tls> | undefined {
  if (!tls) return undefined;
  return secret(tls).apply((pair) => {
    const warning = checkTls(pair, loaded.config.domain);
    if (warning) void log.warn(warning, parent);
    return pair;
  });
}
