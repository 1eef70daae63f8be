import { CustomResource, type CustomResourceOptions, type Input, type Output } from '@pulumi/pulumi';
import type { BuiltTarget } from '../../rollout/built-target.js';
import { type RolloutInputs, type RolloutRecord, rolloutRecord } from '../../rollout/record.js';
import { lastOutputs } from './last-outputs.js';
import { ResourceType } from './types.js';

export type RolloutArgs = Pick<RolloutInputs, 'target' | 'job' | 'digest' | 'skipUnreachable' | 'hasCertificate'> &
  Pick<BuiltTarget, 'sites' | 'controller' | 'frontDoor' | 'bootSeconds'> & { credentials: Input<string> };

/**
 * Finishes only when every copy is verified and the routes are switched. Pulumi deletes after it creates and updates,
 * so a rollout that fails deletes nothing; and its outputs change only when it succeeds, so they are what is deployed.
 */
export class Rollout extends CustomResource {
  declare readonly sites: Output<RolloutRecord['sites']>;
  declare readonly monthlyUsd: Output<number>;

  constructor(name: string, args: RolloutArgs, options?: CustomResourceOptions) {
    super(ResourceType.rollout, name, { ...args, monthlyUsd: undefined }, options);
  }
}

/** The named rollout as the stack's state has it, before this run. */
export const lastRollout = (name: string): Promise<RolloutRecord | undefined> =>
  lastOutputs(ResourceType.rollout, name, rolloutRecord);
