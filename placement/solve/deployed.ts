/** The previous plan, applied to today's catalog and demand. */
import { leastBy } from '../../base/numbers.js';
import type { Design, Layout, Problem } from '../model/problem.js';
import { nearestEntries } from './search/entries.js';

/** An audience that the previous plan did not have enters at its nearest site. */
export function deployedLayout(problem: Problem): Layout | undefined {
  const sites = problem.regions.flatMap(({ deployed }) => deployed?.option ?? []);
  if (sites.length === 0) return undefined;
  const options = sites.map((option) => problem.options[option]);
  const entry = nearestEntries(problem, options).map((nearest, audience) => {
    const kept = options.findIndex(({ region }) => region === problem.previousEntry[audience]);
    return kept >= 0 ? kept : nearest;
  });
  return { sites, entry };
}

/**
 * Every object that the previous plan had stays where it is. A new one goes where `fresh` has it, on the same layout;
 * without `fresh`, where most of the old ones are.
 */
export function deployedDesign(problem: Problem, layout: Layout, fresh?: Design['placement']): Design {
  const { objects, cohorts, options } = problem;
  const sets: number[][] = [];
  const known = new Map<string, number>();
  const indexOf = (holders: number[]): number => {
    if (!known.has(holders.join())) known.set(holders.join(), sets.push(holders) - 1);
    return known.get(holders.join()) as number;
  };
  const holdersOfCohort = cohorts.map(({ previous }) =>
    layout.sites.flatMap((option, site) => (previous.includes(options[option].region) ? site : [])),
  );
  const setOfCohort = holdersOfCohort.map((holders) => (holders.length > 0 ? indexOf(holders) : -1));
  const counts = sets.map(() => 0);
  for (const cohort of objects.cohort) if (setOfCohort[cohort] >= 0) counts[setOfCohort[cohort]]++;
  const commonest = leastBy(counts.keys(), (set) => -counts[set]) ?? indexOf([...layout.sites.keys()]);
  const freshSets = fresh?.sets.map(indexOf) ?? [];
  const setOf = objects.cohort.map((cohort, object) => {
    if (setOfCohort[cohort] >= 0) return setOfCohort[cohort];
    return fresh ? freshSets[fresh.setOf[object]] : commonest;
  });
  return { layout, placement: { sets, setOf } };
}
