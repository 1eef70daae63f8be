/** The interface between the cloud target and a provider's folder. `cloud/registry.ts` lists the providers. */
import type { Output, Resource } from '@pulumi/pulumi';
import type { Config } from '../../placement/config/schema.js';
import type { PlannedSite } from '../../placement/plan/plan.js';
import type { Tags } from './names.js';
import type { Service } from './service.js';

/** What a provider is told about one site of the plan. */
export interface SiteContext {
  /** Starts the logical name of each of the site's resources. It includes the provider and the region. */
  name: string;
  /** The parent of each of the site's resources, so that depending on it is depending on the whole site. */
  parent: Resource;
  /** Build exactly this VM type, count and disk: they are what the plan has billed. */
  site: PlannedSite;
  /** The part of the site's id after the colon. */
  region: string;
  config: Config;
  /** For every resource that takes tags or labels. */
  tags: Tags;
  /** What each VM must run, and the secrets that it needs. */
  service: Service;
}

/** A VM or a machine that runs the service. */
export interface Vm {
  /** Such as `c7g-large-0`. With the type in it, a new type is a new VM that boots beside the old one. */
  label: string;
  /** Changes when the VM is replaced. */
  id: Output<string>;
  /** Its public IPv4 address, for clients, other sites and the operator. */
  address: Output<string>;
}

/** A site that has been declared. The target adds its drain, its DNS records and its place in the rollout. */
export interface SiteParts {
  vms: Vm[];
  /** From `serviceSettings`. The rollout restarts, one at a time, the VMs that report another. */
  release: Output<string>;
}

/** How one provider's sites are built. */
export interface SiteProvider {
  /**
   * Declares a site's resources, such that each VM comes to run the service with `openPorts` open to the internet.
   * It runs in previews too, so it changes nothing itself, and declares nothing inside an `apply`.
   */
  buildSite(context: SiteContext): Promise<SiteParts>;
}
