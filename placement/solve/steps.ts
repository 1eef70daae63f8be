/** What each of the solver's threads can do. `solve.ts` says when. */

import type { Highs } from 'highs';
import { evaluate } from '../bill/evaluate.js';
import type { Items } from '../model/items.js';
import type { Design, Layout, Problem } from '../model/problem.js';
import type { Baseline } from '../plan/plan.js';
import { baselineOf, fullCopies, independentBaselines } from './baselines.js';
import { onGrid } from './bound/grid.js';
import { type Certified, Prover } from './bound/prover.js';
import { type Setup, setupFor } from './bound/setup.js';
import { deployedDesign, deployedLayout } from './deployed.js';
import { estimateUsd, type WiderProblem } from './estimate.js';
import { type Candidate, Finder, isValid } from './finder.js';
import { type Nearer, nearerDesign } from './nearer.js';
import type { Assessment } from './search/assess.js';
import { cheapestOptions } from './search/first-layout.js';
import { emptyGuide } from './search/guide.js';
import { tighten } from './tighten.js';

/** A deployed plan that still meets its targets is kept unless another saves more than this share of the objective. */
const WORTH_CHANGING = 5e-4;
/** How much a miniature may understate what a layout costs. */
const MINIATURE_ERROR = 0.05;

export interface Task {
  problem: Problem;
  /** Where the problem's objects are classes: parts of the real objects, which cost no more than they do. */
  parts?: Items;
  /** The previous plan was made from these very inputs, so it stands. */
  isUnchanged: boolean;
  /** How far above its bound the previous plan was, as a share. */
  previousGap?: number;
}

export interface Finished {
  design: Design;
  lowerBoundUsd: number;
  fullCopies: Baseline;
  /** Present where a slightly cheaper plan was passed over for a nearer one. */
  nearer?: Omit<Nearer, 'design'>;
}

/** The deployed plan with only its new objects placed, where that is still a plan. */
function unmoved(problem: Problem, layout: Layout, { explorer, whole }: Finder): Candidate | undefined {
  const hasNew = problem.cohorts.some(({ isNew }) => isNew);
  const guide = hasNew ? explorer.assessor.assessLayout(layout, emptyGuide(problem)) : undefined;
  const design = deployedDesign(problem, layout, guide && whole.assessLayout(layout, guide)?.placement);
  const candidate = { design, evaluation: evaluate(problem, design) };
  return isValid(problem, candidate) ? candidate : undefined;
}

/** The layout that the bound's typical prices come from: the search's best, or else the plan's own. */
function leaderOf(problem: Problem, { explorer, best }: Finder): Assessment {
  if (explorer.best?.evaluation.meetsTargets || !best) return explorer.best as Assessment;
  return { ...emptyGuide(problem), ...best.design, evaluation: best.evaluation, usd: best.evaluation.objectiveUsd };
}

export class Steps extends Prover {
  private ownFinder?: Finder;
  private kept?: Candidate;

  constructor(
    private readonly task: Task,
    private readonly highs: Highs,
  ) {
    super(task.problem, () => task.parts ?? onGrid(task.problem.objects));
  }

  /** The baselines that do not depend on the plan, and those of them that are plans. */
  simplePlans(): { baselines: Baseline[]; designs: Design[] } {
    const { problem } = this.task;
    const plans = independentBaselines(problem);
    return {
      baselines: plans.map((one) => baselineOf(problem, one)),
      designs: plans.filter((one) => isValid(problem, one)).map(({ design }) => design),
    };
  }

  /** The monthly bill with one of the left-out providers. */
  estimate(wider: WiderProblem, layout: Layout): number | undefined {
    return estimateUsd(this.highs, this.task.problem, layout, wider);
  }

  async advice(): Promise<string> {
    // This loads all of the config's code, which no other step needs.
    const { adviceFor } = await import('./advice.js');
    return adviceFor(this.highs, this.task.problem);
  }

  // The steps from here on share one search, so they run on the first thread.

  /** Searches from the deployed plan and from nothing. */
  start(work: number): void {
    const { problem } = this.task;
    const deployed = deployedLayout(problem);
    this.kept = deployed && unmoved(problem, deployed, this.finder);
    this.finder.start(deployed ? [deployed] : [], this.isSettled ? 0 : work);
    if (this.kept) this.finder.offer(this.kept.design, this.kept.evaluation);
  }

  /** Takes in other plans, and says where the bound should start. Undefined where no plan can be found. */
  setUp(designs: readonly Design[], work: number): Setup | undefined {
    const { finder, task } = this;
    for (const design of designs) finder.offer(design);
    if (!finder.explorer.best?.evaluation.meetsTargets) {
      if (!finder.findAny()) return undefined;
      this.explore({ seeds: [(finder.best as Candidate).design.layout] }, work);
    }
    const leader = leaderOf(task.problem, finder);
    return setupFor(task.problem, leader, leader.usd * (1 + MINIATURE_ERROR));
  }

  /** Returns the best layout so far, and about what it costs. */
  explore({ seeds, options }: { seeds: Layout[]; options?: number[] }, work: number): { usd: number; layout: Layout } {
    const { finder, task } = this;
    finder.explorer.explore(seeds, options ?? cheapestOptions(task.problem), this.isSettled ? 0 : work);
    const { usd, layout } = leaderOf(task.problem, finder);
    return { usd, layout };
  }

  /** Places every object on the best layout, and returns the best plan's objective: Infinity where there is none. */
  place(): number {
    if (!this.isSettled) this.finder.findAny();
    return this.finder.bestUsd;
  }

  /** Proves the bound, tries the layouts that the proof finds, and picks the plan. */
  finish(setup: Setup, leaves: Certified[], options: number[], work: number): Finished {
    const { finder, kept, highs } = this;
    const { problem, parts = problem.objects } = this.task;
    const proof = this.prove(highs, setup, leaves, finder.bestUsd);
    if (!this.isSettled && proof.layouts.length > 0 && finder.bestUsd > proof.lowerBoundUsd * (1 + WORTH_CHANGING)) {
      this.explore({ seeds: proof.layouts, options }, work);
      finder.placeLeader();
    }
    const lowerBoundUsd = tighten(highs, problem, parts, finder, proof);

    const stays = kept && (this.isSettled || finder.bestUsd >= kept.evaluation.objectiveUsd * (1 - WORTH_CHANGING));
    const found = stays ? kept : (finder.best as Candidate);
    const nearer = stays ? undefined : nearerDesign(problem, found);
    const { design } = nearer ?? found;
    return {
      design,
      lowerBoundUsd,
      fullCopies: baselineOf(problem, fullCopies(problem, design.layout)),
      nearer: nearer && { extraUsd: nearer.extraUsd, savedMs: nearer.savedMs },
    };
  }

  private get finder(): Finder {
    this.ownFinder ??= new Finder(this.task.problem, this.highs);
    return this.ownFinder;
  }

  private get isSettled(): boolean {
    return this.kept !== undefined && this.task.isUnchanged;
  }
}
