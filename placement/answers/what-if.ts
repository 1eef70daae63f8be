import { ExitCode, UserError } from '../../base/errors.js';
import type { Config } from '../config/schema.js';
import type { Plan } from '../plan/plan.js';
import { makePlan, type PlanInputs, type PlanOptions } from '../planner.js';

export type Outcome = { plan: Plan } | { infeasible: string };

/** Plans again with some keys of the config changed. `label` leads each step on the progress line. */
export async function whatIf(
  inputs: PlanInputs,
  changes: Partial<Config>,
  label: string,
  options: PlanOptions,
): Promise<Outcome> {
  const loaded = { ...inputs.loaded, config: { ...inputs.loaded.config, ...changes } };
  const onProgress: PlanOptions['onProgress'] = ({ step, objectiveUsd, lowerBoundUsd }) =>
    options.onProgress?.({ step: `${label}: ${step}`, objectiveUsd, lowerBoundUsd });
  try {
    return { plan: (await makePlan({ ...inputs, loaded }, { ...options, onProgress, skipEstimates: true })).plan };
  } catch (error) {
    if (error instanceof UserError && error.exitCode === ExitCode.noPlan) return { infeasible: error.message };
    throw error;
  }
}
