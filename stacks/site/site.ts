/** What the AWS and the Google builder have in common. */

import { getStack, type Output, type Resource } from '@pulumi/pulumi';
import { sha256Of } from '../../base/sha256.js';
import type { PlannedSite } from '../../placement/plan/plan.js';
import type { Service } from './service.js';

export type Tags = Record<string, string>;

export interface SiteContext {
  /** Starts the logical name of each of the site's resources. It includes the region. */
  name: string;
  /** The site's own component, so that depending on it is depending on the whole site. */
  parent: Resource;
  site: PlannedSite;
  region: string;
  tags: Tags;
  service: Service;
}

export interface Vm {
  /** Such as `c7g-large-0`. With the type in it, a new type is a new VM that boots beside the old one. */
  label: string;
  id: Output<string>;
  address: Output<string>;
}

export interface SiteParts {
  vms: Vm[];
  release: Output<string>;
}

export interface CloudSite extends SiteParts {
  id: string;
  /** A record that names one of `vms` depends on this. */
  drain: Resource;
}

export interface DnsContext {
  name: string;
  parent: Resource;
  tags: Tags;
  domain: string;
  ttlSeconds: number;
  sites: CloudSite[];
  rollout: Resource;
}

/** What differs between the clouds. */
export type BuildSite = (context: SiteContext) => Promise<SiteParts>;

export function vmLabels({ vmType, vmCount }: PlannedSite): string[] {
  return Array.from({ length: vmCount }, (_, index) => `${slug(vmType)}-${index}`);
}

/** Fit for a DNS label, an AWS tag and a Google label. */
export function slug(text: string): string {
  return text
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .slice(0, 63);
}

export function digest(content: string, length: number): string {
  return sha256Of(content).slice(0, length);
}

/** Google's provider makes physical names from logical ones, so a name that it would refuse gives way to a hash. */
export function safeName(name: string): string {
  return /^[a-z][a-z0-9-]{0,19}$/.test(name) && !/g[o0]{2}g/.test(name) ? name : `edgeplan-${digest(name, 8)}`;
}

export function stackTags(userTags: Tags): Tags {
  return { ...userTags, 'managed-by': 'edgeplan', 'edgeplan-stack': slug(getStack()) };
}
