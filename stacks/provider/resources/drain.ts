import { CustomResource, type CustomResourceOptions, type Input } from '@pulumi/pulumi';
import { ResourceType } from './types.js';

export interface DrainArgs {
  /** The ids of the site's nodes. When one leaves the list the drain is replaced, so that node is drained too. */
  readonly nodeIds: Input<string>[];
  /** How long clients may still be sent to the site after DNS has stopped naming it. */
  readonly ttlSeconds: Input<number>;
}

/**
 * Does nothing until it is deleted, and then waits out the TTL. Pulumi deletes after all its updates, and dependants
 * first. So with DNS records that depend on the drain, and a drain whose `dependsOn` lists all that a site needs in
 * order to serve, the order is: switch DNS, wait, delete the site.
 */
export class Drain extends CustomResource {
  constructor(name: string, args: DrainArgs, options?: CustomResourceOptions) {
    super(ResourceType.drain, name, args, options);
  }
}
