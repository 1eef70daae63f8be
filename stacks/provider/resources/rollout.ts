import { CustomResource, type CustomResourceOptions, type Input, type Output, runtime } from '@pulumi/pulumi';
import { z } from 'zod';
import type { BuiltTarget } from '../../rollout/built-target.js';
import { type RolloutInputs, type RolloutRecord, rolloutRecord } from '../../rollout/record.js';
import { readStored } from '../../rollout/stored.js';
import { ResourceType } from './types.js';

export type RolloutArgs = Pick<RolloutInputs, 'target' | 'job' | 'digest' | 'skipUnreachable'> &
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

const stackResources = z.object({
  outputs: z.record(z.string(), z.object({ type: z.string(), outputs: z.unknown() })).default({}),
});

/**
 * The named rollout as the stack's state has it, before this run. Unlike a StackReference, the engine's own look-up
 * needs no export from the program that the component is in, and adds no second copy of the plan to the state.
 */
export async function lastRollout(stackName: string, name: string): Promise<RolloutRecord | undefined> {
  const reply = await runtime.invoke('pulumi:pulumi:readStackResourceOutputs', { stackName });
  const found = Object.entries(stackResources.parse(reply ?? {}).outputs).find(
    ([urn, { type }]) => type === ResourceType.rollout && urn.endsWith(`::${name}`),
  );
  return found && readStored(rolloutRecord, found[1].outputs);
}
