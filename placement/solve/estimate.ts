/** A quick figure for a problem with one more provider, from a short search on a coarse miniature. It proves nothing. */

import type { Highs } from 'highs';
import { leastBy } from '../../base/numbers.js';
import type { Layout, Problem } from '../model/problem.js';
import { Explorer } from './search/explorer.js';
import { cheapestOptions } from './search/first-layout.js';

const DETAIL = 0.15;
const WORK = 4e5;

export interface WiderProblem {
  provider: string;
  /** It has no previous plan. */
  problem: Omit<Problem, 'objects'>;
}

function withObjectsOf({ objects, cohorts }: Problem, wider: WiderProblem['problem']): Problem {
  const cohortOf = cohorts.map(({ policy }) => wider.cohorts.findIndex((cohort) => cohort.policy === policy));
  const isSame = cohortOf.every((cohort, index) => cohort === index);
  return { ...wider, objects: isSame ? objects : { ...objects, cohort: objects.cohort.map((one) => cohortOf[one]) } };
}

/** The monthly bill of the best layout found, from one of the problem's own. */
export function estimateUsd(highs: Highs, own: Problem, layout: Layout, wider: WiderProblem): number | undefined {
  const { provider } = wider;
  const problem = withObjectsOf(own, wider.problem);
  const ids = layout.sites.map((option) => own.options[option].id);
  const entries = layout.entry.map((site) => ids[site]);
  const { options, regions, audiences } = problem;
  const usable = cheapestOptions(problem);
  const added = usable.filter((option) => options[option].prices.provider === provider);
  const optionOf = (id: string): number | undefined => usable.find((option) => options[option].id === id);
  const twinOf = (option: number): number =>
    leastBy(added, (one) => regions[options[option].region].rttMs[options[one].region]) as number;
  const sites = ids.flatMap((id) => optionOf(id) ?? []);
  const nearest = audiences.map(({ rttMs }) => leastBy(added, (one) => rttMs[options[one].region]) as number);
  if (added.length === 0) return undefined;

  const layoutOf = (all: number[], wanted: (number | undefined)[]): Layout => {
    const sorted = [...new Set(all)].sort((a, b) => a - b);
    return { sites: sorted, entry: wanted.map((entry) => sorted.indexOf(entry ?? -1)) };
  };
  const twins = entries.map((id) => (optionOf(id) === undefined ? undefined : twinOf(optionOf(id) as number)));
  const seeds = [
    layoutOf(sites.map(twinOf), twins),
    layoutOf([...sites, ...sites.map(twinOf)], twins),
    layoutOf([nearest[0] ?? added[0]], []),
  ];
  const explorer = new Explorer(problem, highs, DETAIL);
  explorer.explore(seeds, [...new Set([...sites.map(twinOf), ...nearest])], WORK);
  return explorer.best?.evaluation.meetsTargets ? explorer.best.evaluation.monthlyUsd : undefined;
}
