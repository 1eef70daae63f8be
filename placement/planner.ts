/** Inputs in, a Plan out. */

import { ExitCode, UserError } from '../base/errors.js';
import { packagePath } from '../base/package.js';
import { changeFrom } from './assemble/change.js';
import { inputDigests } from './assemble/digests.js';
import { solutionOf } from './assemble/solution.js';
import type { LoadedConfig } from './config/schema.js';
import { buildProblem, type PlanInputs } from './model/build.js';
import { conflictsOf, jointConflict } from './model/conflicts.js';
import type { Problem } from './model/problem.js';
import type { Plan, Solution } from './plan/plan.js';
import { loadPriceBook } from './prices/load.js';
import { networkFor } from './providers/registry.js';
import { inWorker, type WorkerOptions } from './solve/in-worker.js';
import type { Progress, Solved, SolveRequest } from './solve/solve.js';
import { loadWorkload } from './workload/load.js';
import type { OriginObject } from './workload/types.js';

export type { PlanInputs, Progress };

export interface PlanOptions extends WorkerOptions<Progress> {
  /** The deployed plan: what it holds need not be copied, and it is kept unless a change pays back. */
  previous?: Plan;
}

/** `origin` spares listing the origin again where the caller already has. */
export async function loadInputs(loaded: LoadedConfig, origin?: OriginObject[]): Promise<PlanInputs> {
  const prices = await loadPriceBook(loaded);
  return { loaded, prices, network: networkFor(loaded), workload: await loadWorkload(loaded, origin) };
}

function noPlan(lines: readonly string[]): UserError {
  return new UserError(['No feasible plan.', ...lines].join('\n'), ExitCode.noPlan);
}

async function solveProblem(
  inputs: PlanInputs,
  problem: Problem,
  keepDeployed: boolean,
  options: PlanOptions,
): Promise<Solved> {
  if (problem.objects.count === 0) throw new UserError('The catalog has no objects, so there is nothing to plan.');
  const conflicts = conflictsOf(problem, inputs);
  if (conflicts.length > 0) throw noPlan(conflicts);
  const script = packagePath('dist', 'placement', 'solve', 'worker.js');
  const request: SolveRequest = { problem, keepDeployed };
  const solved = await inWorker<Solved | undefined, Progress>(script, request, options);
  if (!solved) throw noPlan(jointConflict(problem));
  return solved;
}

/** The same inputs give the same plan. Where none is feasible, throws a UserError with exit code 3. */
export async function makePlan(inputs: PlanInputs, options: PlanOptions = {}): Promise<Solution> {
  const { previous } = options;
  const fresh = buildProblem(inputs);
  const digests = inputDigests(inputs.workload, fresh);
  const problem = previous ? buildProblem(inputs, previous) : fresh;
  const solved = await solveProblem(inputs, problem, previous?.inputs.all === digests.all, options);
  const solution = solutionOf(inputs, problem, solved, digests);
  if (previous) {
    const { dnsQueriesPerRequest } = inputs.loaded.config;
    solution.plan.change = changeFrom(previous, solution.plan, {
      problem,
      prices: inputs.prices,
      dnsQueriesPerRequest,
    });
  }
  return solution;
}
