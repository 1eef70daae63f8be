import type { z } from 'zod';
import type { Operation } from '../../rollout/operation.js';

export type Change = 'same' | 'update' | 'replace';

/** One type of resource. It sees plain, checked values: no secret wrappers, and nothing unknown. */
export interface Handler<Inputs, Outputs> {
  inputs: z.ZodType<Inputs>;
  outputs: z.ZodType<Outputs>;
  secretOutputs?: readonly string[];
  compare(old: Inputs & Outputs, next: Inputs): Change | Promise<Change>;
  /** Creates, or updates from `old`. It must be safe to repeat after being killed at any point. */
  apply(next: Inputs, old: (Inputs & Outputs) | undefined, operation: Operation): Promise<Outputs>;
  remove?(old: Inputs & Outputs, operation: Operation): Promise<void>;
}
