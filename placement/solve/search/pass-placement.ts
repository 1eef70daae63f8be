/** From the holders and routes that a placer chose to a Placement. */

import { leastBy, sumOf } from '../../../base/numbers.js';
import { nearestHolders } from '../../bill/topology.js';
import type { Placement } from '../../model/problem.js';
import type { HolderSet } from './holder-sets.js';
import type { Pass, Placer } from './placer.js';
import { NO_ROUTE } from './placer.js';

/** Where no demand was foreseen, a miss goes to the cheapest of the holders that are slow for the fewest clients. */
function usualRoutes({ table, problem }: Placer, { holders }: HolderSet, targetSet: number): number[] {
  const { topology, width, entries, perGiB } = table;
  const routes = nearestHolders(topology, holders);
  for (const entry of problem.routing === 'cheapest' ? entries : []) {
    if (routes[entry] === entry) continue;
    const audiences = [...table.entry.keys()].filter((audience) => table.entry[audience] === entry);
    const slowOn = (route: number): number =>
      sumOf(problem.targetSets[targetSet], (target) =>
        sumOf(audiences, (audience) => table.slow[target][audience * 2 * width + route]),
      );
    const candidates = [...holders, ...holders.map((holder) => width + holder)].filter(
      (route) => topology.routes[entry][route],
    );
    const slow = candidates.map(slowOn);
    const fewest = Math.min(...slow);
    routes[entry] = leastBy(
      candidates.filter((_, index) => slow[index] === fewest),
      (route) => perGiB[entry * 2 * width + route],
    ) as number;
  }
  return routes;
}

function isSame(one: readonly number[], other: readonly number[]): boolean {
  for (let at = 0; at < one.length; at++) if (one[at] !== other[at]) return false;
  return true;
}

/** `cohorts` gives each item's, where the items are not the placer's own. */
export function placementOf(
  placer: Placer,
  { chosen, routes }: Pick<Pass, 'chosen' | 'routes'>,
  cohorts = placer.items.cohort,
): Placement {
  const { problem } = placer;
  const { width } = placer.table;
  const placement = { sets: [] as number[][], routes: [] as number[][], setOf: new Uint32Array(chosen.length) };
  const known = problem.targetSets.map(() => new Map<bigint, { usual: number[]; byHash: Map<number, number> }>());
  const isWhole = placer.items === problem.objects;
  const full = new Array<number>(width).fill(0);
  for (let item = 0; item < chosen.length; item++) {
    const set = chosen[item];
    const { targetSet } = problem.policies[problem.cohorts[cohorts[item]].policy];
    let ofSet = known[targetSet].get(set.mask);
    if (!ofSet) {
      // A route with no demand changes no cost, so a miniature's need not be good.
      ofSet = {
        usual: isWhole ? usualRoutes(placer, set, targetSet) : full.map(() => set.holders[0]),
        byHash: new Map(),
      };
      known[targetSet].set(set.mask, ofSet);
    }
    let hash = 0;
    for (let entry = 0; entry < width; entry++) {
      const own = routes[item * width + entry];
      full[entry] = own === NO_ROUTE ? ofSet.usual[entry] : own;
      hash = (Math.imul(hash, 31_337) + full[entry]) & 0x3fffffff;
    }
    let index = ofSet.byHash.get(hash);
    if (index === undefined || !isSame(placement.routes[index], full)) {
      index = placement.sets.push(set.holders) - 1;
      placement.routes.push([...full]);
      ofSet.byHash.set(hash, index);
    }
    placement.setOf[item] = index;
  }
  return placement;
}
