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
  problem: Problem;
}

/** The monthly bill of the best layout found. The plan has its sites and its audiences' entries by id. */
export function estimateUsd(
  highs: Highs,
  { provider, problem }: WiderProblem,
  plan: { sites: string[]; entries: string[] },
): number | undefined {
  const { options, regions, audiences } = problem;
  const usable = cheapestOptions(problem);
  const added = usable.filter((option) => options[option].prices.provider === provider);
  const optionOf = (id: string): number | undefined => usable.find((option) => options[option].id === id);
  const twinOf = (option: number): number =>
    leastBy(added, (one) => regions[options[option].region].rttMs[options[one].region]) as number;
  const sites = plan.sites.flatMap((id) => optionOf(id) ?? []);
  const nearest = audiences.map(({ rttMs }) => leastBy(added, (one) => rttMs[options[one].region]) as number);
  if (added.length === 0) return undefined;

  const layoutOf = (all: number[], entries: (number | undefined)[]): Layout => {
    const sorted = [...new Set(all)].sort((a, b) => a - b);
    return { sites: sorted, entry: entries.map((entry) => sorted.indexOf(entry ?? -1)) };
  };
  const twins = plan.entries.map((id) => (optionOf(id) === undefined ? undefined : twinOf(optionOf(id) as number)));
  const seeds = [
    layoutOf(sites.map(twinOf), twins),
    layoutOf([...sites, ...sites.map(twinOf)], twins),
    layoutOf([nearest[0] ?? added[0]], []),
  ];
  const explorer = new Explorer(problem, highs, DETAIL);
  explorer.explore(seeds, [...new Set([...sites.map(twinOf), ...nearest])], WORK);
  return explorer.best?.evaluation.meetsTargets ? explorer.best.evaluation.monthlyUsd : undefined;
}
