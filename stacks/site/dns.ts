/** The interface between the cloud target and whoever hosts the domain. Any host serves the sites of any provider. */
import type { Resource } from '@pulumi/pulumi';
import type { LoadedConfig } from '../../placement/config/schema.js';
import type { Plan } from '../../placement/plan/plan.js';
import type { DnsOutputs } from '../rollout/built-target.js';
import type { Tags } from './names.js';
import type { Vm } from './site.js';

export interface DnsSite {
  id: string;
  vms: Vm[];
  /** A record that names one of `vms` depends on this. */
  drain: Resource;
}

export interface DnsContext {
  name: string;
  parent: Resource;
  tags: Tags;
  domain: string;
  ttlSeconds: number;
  loaded: LoadedConfig;
  plan: Plan;
  sites: DnsSite[];
  /** Every record depends on this, so no client is sent to a site before it is filled. */
  rollout: Resource;
}

/** Declares the zone and its records, and returns what is left for the user to do. */
export type BuildDns = (context: DnsContext) => DnsOutputs;
