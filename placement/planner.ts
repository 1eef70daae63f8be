/** Inputs in, a Plan out. */

import { availableParallelism } from 'node:os';
import { ExitCode, UserError } from '../base/errors.js';
import { packagePath } from '../base/package.js';
import { startThreads } from '../base/threads.js';
import { GiB, MiB } from '../base/units.js';
import { changeFrom } from './assemble/change.js';
import { inputDigests } from './assemble/digests.js';
import { leftOutNotes, widerProblems } from './assemble/left-out.js';
import { solutionOf } from './assemble/solution.js';
import type { LoadedConfig } from './config/schema.js';
import { buildProblem, type PlanInputs } from './model/build.js';
import { conflictsOf, jointConflict, ruleConflicts } from './model/conflicts.js';
import type { Plan, Solution } from './plan/plan.js';
import { loadPriceBook } from './prices/load.js';
import { networkFor } from './providers/registry.js';
import { type Progress, type Solved, type SolveOptions, type SolverThreads, solve } from './solve/solve.js';
import type { Steps, Task } from './solve/steps.js';
import { loadWorkload } from './workload/load.js';
import type { OriginObject, Workload } from './workload/types.js';

export type { PlanInputs, Progress };

export interface PlanOptions {
  onProgress?: (progress: Progress) => void;
  /** Ends the solver at once, in the middle of a step too. */
  signal?: AbortSignal;
  /** The deployed plan: what it holds need not be copied, and it is kept unless a change pays back. */
  previous?: Plan;
  /** Leaves out the notes on what other providers would save, which take a moment. */
  skipEstimates?: boolean;
  /** The most threads to solve on. It has no effect on the plan. Default: one for each core, as far as they pay. */
  threads?: number;
}

/** `origin` spares listing the origin again where the caller already has. */
export async function loadInputs(loaded: LoadedConfig, origin?: OriginObject[]): Promise<PlanInputs> {
  const prices = await loadPriceBook(loaded);
  return { loaded, prices, network: networkFor(loaded), workload: await loadWorkload(loaded, origin) };
}

function noPlan(lines: readonly string[]): UserError {
  return new UserError(['No feasible plan.', ...lines].join('\n'), ExitCode.noPlan);
}

/** With fewer audiences or objects, another thread takes longer to start than it saves. */
const WORTH_THREADS = { audiences: 4, objects: 5 };

/** Each thread has its own copy of the demand that names an audience, so there are no more than fit in this. */
const THREADS_BYTES = { all: 2 * GiB, each: 100 * MiB, eachEntry: 60 };

function usualThreads({ catalog, demand }: Workload): number {
  if (demand.audiences.length < WORTH_THREADS.audiences || catalog.paths.length < WORTH_THREADS.objects) return 1;
  const eachBytes = THREADS_BYTES.each + THREADS_BYTES.eachEntry * demand.placed.audience.length;
  return Math.min(availableParallelism(), Math.max(2, Math.floor(THREADS_BYTES.all / eachBytes)));
}

/** They start before the problem is built, to be ready for it. */
function solverThreads({ workload }: PlanInputs, { threads, signal }: PlanOptions) {
  const most = Math.max(1, threads ?? usualThreads(workload));
  const script = packagePath('dist', 'placement', 'solve', 'worker.js');
  return startThreads<Steps, Task>(script, { first: Math.min(2, most), most }, signal);
}

async function solveProblem(
  inputs: PlanInputs,
  task: Task,
  threads: SolverThreads,
  options: SolveOptions,
): Promise<Solved> {
  const { problem } = task;
  if (problem.objects.count === 0) throw new UserError('The catalog has no objects, so there is nothing to plan.');
  const ofRules = ruleConflicts(problem);
  if (ofRules.length > 0) throw noPlan(ofRules);
  const conflicts = conflictsOf(problem, inputs);
  const solved = conflicts.length === 0 && (await solve(task, threads, options));
  if (solved) return solved;
  options.report({ step: 'finding what would work' });
  threads.use(task);
  const advice = await threads.first('advice');
  throw noPlan([...(conflicts.length > 0 ? conflicts : [jointConflict(problem)]), advice]);
}

async function planOn(threads: SolverThreads, inputs: PlanInputs, options: PlanOptions): Promise<Solution> {
  const { previous } = options;
  const fresh = buildProblem(inputs);
  const digests = inputDigests(inputs.workload, fresh);
  const problem = previous ? buildProblem(inputs, previous) : fresh;
  const isUnchanged = previous?.inputs.all === digests.all;
  const previousGap = previous && (previous.lowerBoundUsd > 0 ? previous.objectiveUsd / previous.lowerBoundUsd - 1 : 0);
  const solved = await solveProblem(inputs, { problem, isUnchanged, previousGap }, threads, {
    report: (progress) => options.onProgress?.(progress),
    wider: options.skipEstimates ? undefined : () => widerProblems(inputs, fresh),
  });
  const solution = solutionOf(inputs, problem, solved, digests);
  solution.plan.notes.unshift(...leftOutNotes(solved.estimates, solution.plan.monthlyUsd));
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

/** The same inputs give the same plan. Where none is feasible, throws a UserError with exit code 3. */
export async function makePlan(inputs: PlanInputs, options: PlanOptions = {}): Promise<Solution> {
  const threads = solverThreads(inputs, options);
  try {
    return await planOn(threads, inputs, options);
  } finally {
    await threads.close();
  }
}
