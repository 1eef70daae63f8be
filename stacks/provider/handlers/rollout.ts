import { isDeepStrictEqual } from 'node:util';
import { isIntact } from '../../rollout/drift.js';
import { readJob } from '../../rollout/job.js';
import {
  layout,
  type RolloutInputs,
  type RolloutOutputs,
  rolloutInputs,
  rolloutOutputs,
} from '../../rollout/record.js';
import { runRollout } from '../../rollout/rollout.js';
import type { Handler } from './handler.js';

/** Deleting it does nothing: the content goes with the sites. */
export const rolloutHandler: Handler<RolloutInputs, RolloutOutputs> = {
  inputs: rolloutInputs,
  outputs: rolloutOutputs,
  async compare(old, next) {
    const same =
      old.digest === next.digest &&
      old.credentials === next.credentials &&
      isDeepStrictEqual(layout.parse(old), layout.parse(next));
    return same && (await isIntact(old, await readJob(next.job))) ? 'same' : 'update';
  },
  apply: async (next, old, operation) => runRollout(next, await readJob(next.job), old, operation),
};
