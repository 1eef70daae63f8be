/** The solver's steps, in order. It runs in a worker; docs/model.md gives the method. */

import { evaluate } from '../bill/evaluate.js';
import type { Design, Layout, Problem } from '../model/problem.js';
import type { Baseline } from '../plan/plan.js';
import { baselineOf, fullCopies, independentBaselines } from './baselines.js';
import { Prover } from './bound/prover.js';
import { deployedDesign, deployedLayout } from './deployed.js';
import { loadHighs } from './highs/highs.js';
import { type Assessment, Assessor } from './search/assess.js';
import { Explorer } from './search/explorer.js';
import { cheapestOptions } from './search/first-layout.js';
import { type Candidate, isValid, polish } from './search/polish.js';

/** A deployed plan that still meets its targets is kept unless another saves more than this share of the objective. */
const WORTH_CHANGING = 5e-4;
/** The local search's work before the relaxation has anything to say, and after each time that it has. */
const FIRST_WORK = 1.5e7;
const GUIDED_WORK = 3e7;
/** How much a miniature may understate what a layout costs. */
const MINIATURE_ERROR = 0.05;

export interface Progress {
  /** What the solver is doing, such as "choosing sites". */
  step: string;
  /** The best objective and bound so far, once there are any. */
  objectiveUsd?: number;
  lowerBoundUsd?: number;
}

export interface SolveRequest {
  problem: Problem;
  /** The previous plan was made from these very inputs, so it stands. */
  keepDeployed: boolean;
}

export interface Solved {
  design: Design;
  lowerBoundUsd: number;
  baselines: Baseline[];
}

function candidateOf({ layout, placement, evaluation }: Assessment): Candidate {
  return { design: { layout, placement }, evaluation };
}

/** The deployed plan with only its new objects placed, where that is still a plan. */
function unmoved(problem: Problem, layout: Layout, whole: Assessor): Candidate | undefined {
  const guide = { missUsd: problem.targets.map(() => 0), pools: new Map() };
  const hasNew = problem.cohorts.some(({ previous }) => previous.length === 0);
  const design = deployedDesign(problem, layout, hasNew ? whole.assessLayout(layout, guide)?.placement : undefined);
  const candidate = { design, evaluation: evaluate(problem, design) };
  return isValid(problem, candidate) ? candidate : undefined;
}

/** Places every object on the best layout so far, each layout once, and keeps the cheapest plan. */
class Finisher {
  best: Candidate | undefined;
  private readonly placed = new Set<Assessment>();

  constructor(private readonly whole: Assessor) {}

  offer(candidate: Candidate): void {
    const isBetter = candidate.evaluation.objectiveUsd < (this.best?.evaluation.objectiveUsd ?? Infinity);
    if (isBetter && isValid(this.whole.problem, candidate)) this.best = candidate;
  }

  place(found: Assessment): void {
    if (this.placed.has(found)) return;
    this.placed.add(found);
    const assessed = this.whole.assessLayout(found.layout, found);
    if (assessed) this.offer(polish(this.whole.problem, candidateOf(assessed)));
  }
}

/** Undefined where no plan was found. */
export async function solve(
  { problem, keepDeployed }: SolveRequest,
  report: (progress: Progress) => void,
): Promise<Solved | undefined> {
  report({ step: 'choosing sites' });
  const explorer = new Explorer(problem);
  const whole = new Assessor(problem, problem.objects);
  const simplePlans = independentBaselines(problem);
  const deployed = deployedLayout(problem);
  const kept = deployed && unmoved(problem, deployed, whole);
  const isSettled = kept !== undefined && keepDeployed;
  const explore = (seeds: Layout[], options: number[], work: number): void =>
    explorer.explore(seeds, options, isSettled ? 0 : work);
  explore([...(deployed ? [deployed] : []), { sites: [], entry: [] }], cheapestOptions(problem), FIRST_WORK);
  if (!explorer.best)
    explore(
      simplePlans.map(({ design }) => design.layout),
      cheapestOptions(problem),
      FIRST_WORK,
    );
  const first = explorer.best;
  if (!first) return undefined;
  const leader = (): Assessment => explorer.best ?? first;

  report({ step: 'pricing sites and latency', objectiveUsd: first.usd });
  const prover = new Prover(problem, first, first.usd * (1 + MINIATURE_ERROR));
  explore(prover.layouts(), prover.rankedOptions(), GUIDED_WORK);
  prover.branch(leader().usd);

  report({ step: 'placing objects', objectiveUsd: leader().usd });
  const finisher = new Finisher(whole);
  if (kept) finisher.offer(kept);
  if (!isSettled) {
    finisher.place(leader());
    for (const simplePlan of simplePlans) finisher.offer(simplePlan);
  }
  if (!finisher.best) return undefined;

  const { objectiveUsd } = finisher.best.evaluation;
  report({ step: 'proving a bound', objectiveUsd });
  const { lowerBoundUsd, layouts, designs } = prover.prove(await loadHighs(), objectiveUsd);
  if (!isSettled && objectiveUsd > lowerBoundUsd * (1 + WORTH_CHANGING)) {
    report({ step: 'improving the plan', objectiveUsd, lowerBoundUsd });
    for (const design of designs) finisher.offer({ design, evaluation: evaluate(problem, design) });
    explore(
      [...designs.map(({ layout }) => layout), ...layouts, ...prover.layouts()],
      prover.rankedOptions(),
      GUIDED_WORK,
    );
    finisher.place(leader());
  }

  const stays = kept && finisher.best.evaluation.objectiveUsd >= kept.evaluation.objectiveUsd * (1 - WORTH_CHANGING);
  const { design } = stays ? kept : finisher.best;
  const baselines = simplePlans
    .toSpliced(1, 0, fullCopies(problem, design.layout))
    .map((simplePlan) => baselineOf(problem, simplePlan));
  return { design, lowerBoundUsd, baselines };
}
