import { getOrganization, getProject, getStack, runtime } from '@pulumi/pulumi';
import { z } from 'zod';
import { readStored } from '../../rollout/stored.js';

const stackResources = z.object({
  outputs: z.record(z.string(), z.object({ type: z.string(), outputs: z.unknown() })).default({}),
});

/**
 * A resource's outputs as the stack's state has them. Unlike a StackReference, the engine's own look-up needs no export
 * from the program that the component is in, and adds no second copy of the plan to the state.
 */
export async function lastOutputs<Stored>(
  type: string,
  name: string,
  schema: z.ZodType<Stored>,
): Promise<Stored | undefined> {
  const stackName = `${getOrganization()}/${getProject()}/${getStack()}`;
  const reply = await runtime.invoke('pulumi:pulumi:readStackResourceOutputs', { stackName });
  const found = Object.entries(stackResources.parse(reply ?? {}).outputs).find(
    ([urn, resource]) => resource.type === type && urn.endsWith(`::${name}`),
  );
  return found && readStored(schema, found[1].outputs);
}
