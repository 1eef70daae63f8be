/** The solver's steps, in order. No result depends on how many threads take them. docs/solver.md gives the method. */

import type { Threads } from '../../base/threads.js';
import { evaluate } from '../bill/evaluate.js';
import { classesOf } from '../model/classes.js';
import { hasDiskSites } from '../model/disks.js';
import type { Problem } from '../model/problem.js';
import type { Baseline } from '../plan/plan.js';
import { onGrid } from './bound/grid.js';
import type { Certified } from './bound/prover.js';
import { certifyAll, grow, hintsOf, refitted, worthProving } from './bound/tree.js';
import type { WiderProblem } from './estimate.js';
import type { Finished, Steps, Task } from './steps.js';

/** The local search's work: before the bound starts, while it starts, and after each time that the bound has had its say. */
const WORK = {
  buckets: { first: 5e6, second: 1e7, guided: 2e7 },
  disks: { first: 1.5e7, second: 1e7, guided: 7e7 },
  quick: { first: 0, second: 2e6, guided: 2e6 },
};
/**
 * A large replan is quick where the deployed layout is within this share of the first bound, or as close as it was proved
 * to be when it was made: no search could then save more than that.
 */
const CLOSE_ENOUGH = 0.025;
/** A large problem's search ends early within this share of the bound. */
const NO_MORE_SEARCH = 0.01;
/** In options times audiences. A smaller problem is solved in about a second. */
const LEAST_LARGE = 300;

export interface Progress {
  /** What the solver is doing, such as "choosing sites". */
  step: string;
  /** The best objective and bound so far, once there are any. */
  objectiveUsd?: number;
  lowerBoundUsd?: number;
}

export interface Solved extends Omit<Finished, 'fullCopies'> {
  baselines: Baseline[];
  /** What the bill might be with each provider that the config leaves out. */
  estimates: { provider: string; monthlyUsd: number }[];
  /** A cheaper plan that would change these deployed sites' network tiers. */
  otherTiers?: { sites: string[]; objectiveUsd: number };
}

export type SolverThreads = Threads<Steps, Task>;

export interface SolveOptions {
  report(progress: Progress): void;
  /** The same problem with each provider that the config leaves out. A large replan does without. */
  wider?(): WiderProblem[];
}

function isLarge({ options, audiences }: Problem): boolean {
  return options.length * audiences.length >= LEAST_LARGE;
}

async function takeSteps(task: Task, threads: SolverThreads, options: SolveOptions): Promise<Solved | undefined> {
  const { report } = options;
  const { problem, previousGap } = task;
  const full = WORK[hasDiskSites(problem) ? 'disks' : 'buckets'];
  const mayBeQuick = previousGap !== undefined && isLarge(problem);
  let work = mayBeQuick ? WORK.quick : full;
  threads.use(task);
  report({ step: 'choosing sites' });
  const starting = threads.first('start', work.first);
  const simple = await threads.any('simplePlans');
  const wider = mayBeQuick ? [] : (options.wider?.() ?? []);
  await starting;
  const setup = await threads.first('setUp', simple.designs, full.guided);
  if (!setup) return undefined;

  report({ step: 'pricing sites and latency', objectiveUsd: setup.scale.planUsd });
  const [leader, root] = await Promise.all([
    threads.first('explore', { seeds: [] }, work.second),
    threads.any('root', setup, mayBeQuick),
  ]);
  const isQuick = mayBeQuick && leader.usd <= root.leaf.usd * (1 + Math.max(CLOSE_ENOUGH, previousGap));
  if (!isQuick) work = full;

  report({ step: 'improving the plan', objectiveUsd: leader.usd });
  const guiding = isQuick ? leader : threads.first('explore', hintsOf([root.leaf]), work.guided);
  const rounds = isQuick ? [[root.leaf]] : await grow(threads, root, leader.usd);
  // The proof must wait for the search, which leaves the other threads free for these.
  const estimating = wider.map((one) => threads.any('estimate', one, leader.layout));
  const guided = await guiding;

  report({ step: 'proving a bound', objectiveUsd: guided.usd });
  const hints = hintsOf(rounds[rounds.length - 1]);
  const leaves = worthProving(rounds, guided.usd);
  const certify = async (): Promise<Certified[]> =>
    certifyAll(threads, root, isQuick ? leaves : await refitted(threads, root, leaves, guided.usd), guided.usd);
  const [, planUsd, certified, ...estimatesUsd] = await Promise.all([
    threads.first(
      'explore',
      hints,
      isLarge(problem) && guided.usd < leaves[0].usd * (1 + NO_MORE_SEARCH) ? 0 : work.guided,
    ),
    threads.first('place'),
    certify(),
    ...estimating,
  ]);
  if (planUsd === Infinity) return undefined;

  report({ step: 'tightening the bound', objectiveUsd: planUsd });
  const { fullCopies, ...finished } = await threads.first('finish', root.setup, certified, hints.options, work.guided);
  const estimates = wider.flatMap(({ provider }, index) => {
    const monthlyUsd = estimatesUsd[index];
    return monthlyUsd === undefined ? [] : { provider, monthlyUsd };
  });
  return { ...finished, baselines: simple.baselines.toSpliced(1, 0, fullCopies), estimates };
}

/** Deployed sites keep their network tiers if the config says so, but the bound holds for plans that change them too. */
async function solveWithTiers(task: Task, threads: SolverThreads, options: SolveOptions): Promise<Solved | undefined> {
  const { problem } = task;
  const free = await takeSteps(task, threads, options);
  if (!free || !problem.keeps.includes('networkTier')) return free;
  const regions = problem.regions.map((region) =>
    region.deployed && region.options.includes(region.deployed.option)
      ? { ...region, options: [region.deployed.option] }
      : region,
  );
  const changed = free.design.layout.sites.filter(
    (option) => !regions[problem.options[option].region].options.includes(option),
  );
  if (changed.length === 0) return free;
  const held = await takeSteps({ ...task, problem: { ...problem, regions } }, threads, { report: options.report });
  const otherTiers = {
    sites: changed.map((option) => problem.options[option].id),
    objectiveUsd: evaluate(problem, free.design).objectiveUsd,
  };
  return held && { ...held, lowerBoundUsd: free.lowerBoundUsd, estimates: free.estimates, otherTiers };
}

/** Undefined where no plan was found. */
export async function solve(task: Task, threads: SolverThreads, options: SolveOptions): Promise<Solved | undefined> {
  const classes = classesOf(task.problem);
  if (!classes) return solveWithTiers(task, threads, options);
  const { problem, classOf } = classes;
  const solved = await solveWithTiers({ ...task, problem, parts: onGrid(task.problem.objects) }, threads, options);
  if (!solved) return undefined;
  const { layout, placement } = solved.design;
  const setOf = classOf.map((index) => placement.setOf[index]);
  return { ...solved, design: { layout, placement: { ...placement, setOf } } };
}
