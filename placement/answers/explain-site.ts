/** Why a region is or is not a site: the plan is solved again with that choice reversed. */
import { leastBy, sumOf } from '../../base/numbers.js';
import { candidateRegions, type Problem } from '../model/problem.js';
import type { Plan, PlannedAudience, PlannedSite } from '../plan/plan.js';
import type { PlanInputs, PlanOptions } from '../planner.js';
import { type Outcome, whatIf } from './what-if.js';

export interface OtherPlan {
  monthlyUsd: number;
  extraMonthlyUsd: number;
  extraObjectiveUsd: number;
  sitesAdded: string[];
  sitesRemoved: string[];
  /** The audiences whose entry would differ. */
  audiences: PlannedAudience[];
}

export interface SiteExplanation {
  kind: 'site';
  id: string;
  /** Undefined where the plan does not use the region. */
  site?: PlannedSite;
  monthlyUsd: number;
  audiences: PlannedAudience[];
  /** The best plan found without the site, or with the region. */
  nextBest?: OtherPlan;
  /** Why there is no such plan. */
  noAlternative?: string;
}

function compare(plan: Plan, outcome: Outcome): Pick<SiteExplanation, 'nextBest' | 'noAlternative'> {
  if ('infeasible' in outcome) return { noAlternative: outcome.infeasible };
  const other = outcome.plan;
  const onlyIn = (a: Plan, b: Plan): string[] =>
    a.sites.map(({ id }) => id).filter((id) => !b.sites.some((site) => site.id === id));
  return {
    nextBest: {
      monthlyUsd: other.monthlyUsd,
      extraMonthlyUsd: other.monthlyUsd - plan.monthlyUsd,
      extraObjectiveUsd: other.objectiveUsd - plan.objectiveUsd,
      sitesAdded: onlyIn(other, plan),
      sitesRemoved: onlyIn(plan, other),
      audiences: other.audiences.filter(({ entry }, index) => entry !== plan.audiences[index].entry),
    },
  };
}

async function without(inputs: PlanInputs, problem: Problem, id: string, options: PlanOptions): Promise<Outcome> {
  if (candidateRegions(problem).length === 1) return { infeasible: 'It is the only region that the config allows.' };
  const { regions } = inputs.loaded.config;
  return whatIf(inputs, { regions: { ...regions, exclude: [...regions.exclude, id] } }, `without ${id}`, options);
}

/** A region is made a site by pinning to it the smallest object that may be there. */
async function forcing(inputs: PlanInputs, problem: Problem, id: string, options: PlanOptions): Promise<Outcome> {
  const region = problem.regions.findIndex((one) => one.id === id && one.options.length > 0);
  if (region < 0) {
    const isOptIn = inputs.prices.region(id).optIn;
    return {
      infeasible: isOptIn
        ? 'It is an opt-in region: it counts only when regions.include names it in full.'
        : "The config's regions or vm.minMemoryGiB rule it out.",
    };
  }
  const { cohort, sizeGiB } = problem.objects;
  const mayHold = (object: number): boolean =>
    problem.policies[problem.cohorts[cohort[object]].policy].allowed[region] === 1;
  const object = leastBy(cohort.keys(), (one) => (mayHold(one) ? sizeGiB[one] : Infinity)) as number;
  if (!mayHold(object)) return { infeasible: 'storeIn allows no object there.' };
  const match = inputs.workload.catalog.paths[object].replace(/[^\p{L}\p{N}/_ -]/gu, (sign) =>
    sign < '\x7f' ? `\\${sign}` : sign,
  );
  return whatIf(inputs, { rules: [...inputs.loaded.config.rules, { match, pin: [id] }] }, `with ${id}`, options);
}

export async function explainSite(
  inputs: PlanInputs,
  problem: Problem,
  plan: Plan,
  id: string,
  options: PlanOptions,
): Promise<SiteExplanation> {
  const site = plan.sites.find((one) => one.id === id);
  return {
    kind: 'site',
    id,
    site,
    monthlyUsd: sumOf(plan.bill, (line) => (line.site === id ? line.usd : 0)),
    audiences: plan.audiences.filter(({ entry }) => entry === id).sort((a, b) => b.requests - a.requests),
    ...compare(plan, await (site ? without : forcing)(inputs, problem, id, options)),
  };
}
