/** What a target has built, as the rollout needs to know it. */
import type { Input, Output, Resource } from '@pulumi/pulumi';
import type { Plan } from '../../placement/plan/plan.js';

export interface BuiltAddress {
  host: Input<string>;
  port: Input<number>;
}

/** A VM or a local process. The rollout starts once these resolve, so `host` must by then lead to this very node. */
export interface BuiltNode {
  /** Changes when the node is replaced, which starts a rollout even where the address stays. */
  id: Input<string>;
  host: Input<string>;
  httpPort: Input<number>;
  controlPort: Input<number>;
  peerPort: Input<number>;
  agentPort: Input<number>;
  /** What its health must report. The rollout restarts, one at a time, the nodes that report another. */
  release?: Input<string>;
}

export interface BuiltSite {
  id: string;
  url: Input<string>;
  httpsUrl?: Input<string>;
  /** Each node keeps all of the site's objects on its own disk. Otherwise the nodes share one store. */
  ownStores?: boolean;
  nodes: BuiltNode[];
}

export interface DnsRecord {
  name: string;
  type: 'A';
  value: string;
  ttlSeconds: number;
}

export interface DnsOutputs {
  /** Of the DNS zone, where the stack made one: delegate the domain to them. */
  readonly nameServers?: Output<string[]>;
  /** With `dns.provider: manual`: the records to create. */
  readonly dnsRecords?: Output<DnsRecord[]>;
}

export interface BuiltTarget {
  /** One for each site of the plan, in its order. */
  sites: BuiltSite[];
  /** The control port of a controller process, or of the site's node that runs the controller too. */
  controller: BuiltAddress;
  /** The control port of the process that stands in for DNS, where there is one. */
  frontDoor?: BuiltAddress;
  /** What else must exist before the rollout starts, such as firewall rules and grants. */
  dependsOn?: Resource[];
  /** How long the rollout waits for a new node to answer. */
  bootSeconds: number;
  /**
   * Builds what sends clients to the sites, and returns the URL that they use. Every such resource must depend on
   * `rollout`, and on the `Drain` of each site that it names.
   */
  publish(rollout: Resource): Input<string>;
  /** After `publish`, where there is a domain. */
  dnsOutputs?(): DnsOutputs | undefined;
}

/** The entry for clients of no planned audience: the one that takes the most requests. */
export function defaultEntry({ audiences, sites }: Plan): string {
  const requests = (site: string): number =>
    audiences.reduce((sum, audience) => sum + (audience.entry === site ? audience.requests : 0), 0);
  return sites.reduce((best, site) => (requests(site.id) > requests(best.id) ? site : best)).id;
}
