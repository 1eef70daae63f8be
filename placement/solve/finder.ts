/** Finds plans, by local search on a miniature and by HiGHS, and keeps the cheapest valid one. */

import type { Highs } from 'highs';
import { leastBy } from '../../base/numbers.js';
import type { Evaluation } from '../bill/evaluate.js';
import { evaluate } from '../bill/evaluate.js';
import { mergeByCohort } from '../model/merge.js';
import type { Design, Layout, Problem, Scope, SiteOption } from '../model/problem.js';
import { isSmallEnough, solveDirectly, wholeScope } from './direct/solve-directly.js';
import type { Assessment } from './search/assess.js';
import { Assessor } from './search/assess.js';
import { dnsAllows } from './search/entries.js';
import { Explorer } from './search/explorer.js';
import { cheapestOptions, withRequiredSites } from './search/first-layout.js';

/** The local search's work where it has no hints. */
const USUAL_WORK = 1.5e7;
const RETRIES = 3;
/** Of the slow requests that a target allows. */
const SPARE_SHARES = [0.004, 0.03];

export interface Candidate {
  design: Design;
  evaluation: Evaluation;
}

/** Whether a design is a plan: beyond what the evaluator checks, it must use allowed sites, none empty, as DNS can. */
export function isValid(problem: Problem, { design: { layout }, evaluation }: Candidate): boolean {
  const sites = layout.sites.map((option) => problem.options[option]);
  return (
    evaluation.meetsTargets &&
    evaluation.usage.sites.every(({ objects }) => objects > 0) &&
    layout.sites.every((option, site) => problem.regions[sites[site].region].options.includes(option)) &&
    dnsAllows(problem, sites, layout.entry)
  );
}

/** The user's machines and the pinned regions, then the regions nearest to the busiest audiences, then the cheapest. */
function likeliestOptions(problem: Problem): number[] {
  const options = cheapestOptions(problem);
  const siteOf = (option: number): SiteOption => problem.options[option];
  const nearest = problem.audiences
    .toSorted((a, b) => b.requests - a.requests)
    .flatMap(({ rttMs }) =>
      problem.policies.flatMap(
        ({ allowed }) =>
          leastBy(options, (one) => (allowed[siteOf(one).region] ? rttMs[siteOf(one).region] : Infinity)) ?? [],
      ),
    );
  return [
    ...new Set([
      ...withRequiredSites(problem, [], options),
      ...options.filter((one) => siteOf(one).prices.mostVms),
      ...nearest,
      ...options,
    ]),
  ];
}

export class Finder {
  best: Candidate | undefined;
  readonly explorer: Explorer;
  readonly whole: Assessor;
  private readonly placed = new Set<Assessment>();

  constructor(
    private readonly problem: Problem,
    private readonly highs: Highs,
  ) {
    this.explorer = new Explorer(problem, highs);
    this.whole = new Assessor(problem, problem.objects, highs);
  }

  get bestUsd(): number {
    return this.best?.evaluation.objectiveUsd ?? Infinity;
  }

  offer(design: Design, evaluation = evaluate(this.problem, design)): void {
    if (evaluation.objectiveUsd < this.bestUsd && isValid(this.problem, { design, evaluation }))
      this.best = { design, evaluation };
  }

  /** Places every object on the best layout so far, unless that has been done. */
  placeLeader(): void {
    const { problem, highs, explorer } = this;
    const found = explorer.best;
    if (!found?.evaluation.meetsTargets || this.placed.has(found)) return;
    this.placed.add(found);
    if (explorer.assessor.items === problem.objects) {
      this.offer({ layout: found.layout, placement: found.placement }, found.evaluation);
      return;
    }
    // Items that can be split may just meet every limit where whole objects cannot. Those need a layout with room to spare.
    let isPlaced = this.place(found);
    for (const spare of problem.targets.length > 0 ? SPARE_SHARES : []) {
      if (isPlaced || found.usd >= this.bestUsd) return;
      const targets = problem.targets.map((one) => ({ ...one, coverage: one.coverage + spare * (1 - one.coverage) }));
      const stricter = new Explorer({ ...problem, targets }, highs);
      stricter.explore([found.layout], [], USUAL_WORK);
      isPlaced = stricter.best?.evaluation.meetsTargets === true && this.place(stricter.best);
    }
  }

  private place(found: Assessment): boolean {
    this.whole.scaleUsd = found.usd + 1e-3;
    const whole = this.whole.assessLayout(found.layout, found);
    if (whole) this.offer({ layout: whole.layout, placement: whole.placement }, whole.evaluation);
    return whole?.evaluation.meetsTargets === true;
  }

  /** Searches from the seeds and from nothing. With `work` at 0, it only completes the seeds, if they give a plan. */
  start(seeds: readonly Layout[], work = USUAL_WORK): void {
    const { problem, explorer } = this;
    const options = cheapestOptions(problem);
    const machines = options.filter((option) => problem.options[option].prices.mostVms).sort((a, b) => a - b);
    const bare = [[], ...(machines.length > 0 ? [machines] : [])].map((sites) => ({ sites, entry: [] }));
    if (work === 0) explorer.explore(seeds, options, 0);
    if (!explorer.best?.evaluation.meetsTargets) explorer.explore([...seeds, ...bare], options, work);
  }

  /** Tries harder and harder until there is a plan. Its last resort is HiGHS. */
  findAny(): boolean {
    const { problem, explorer } = this;
    this.placeLeader();
    for (let retry = 0; retry < RETRIES && !this.best && explorer.best; retry++) {
      const before = explorer.best;
      explorer.explore([], likeliestOptions(problem), USUAL_WORK);
      this.placeLeader();
      if (explorer.best === before) break;
    }
    if (!this.best) this.askHighs();
    return this.best !== undefined;
  }

  /** On as many regions as it can take. A large catalog goes in with each cohort's objects merged. */
  private askHighs(): void {
    const { problem, highs, explorer } = this;
    const likeliest = likeliestOptions(problem);
    const scopeOf = (count: number): Scope =>
      wholeScope(
        problem,
        likeliest.slice(0, count).sort((a, b) => a - b),
      );
    const merged = mergeByCohort(problem.objects, problem.audiences.length);
    for (const items of [problem.objects, merged]) {
      let count = likeliest.length;
      while (count > 0 && !isSmallEnough(scopeOf(count), items)) count--;
      if (count === 0) continue;
      const isComplete = count === likeliest.length && items === problem.objects;
      const found = solveDirectly(highs, problem, scopeOf(count), { items, hasOneRoute: true, gap: 0.2 });
      for (const design of found?.designs ?? []) this.offer(design);
      explorer.explore(found?.layouts ?? [], likeliest, 0);
      this.placeLeader();
      if (this.best || (isComplete && found?.lowerBoundUsd === Infinity)) return;
    }
  }
}
