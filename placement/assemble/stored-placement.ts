/** A design's holders and routes in the form that a plan stores. */

import { choiceOfSet } from '../bill/route-choices.js';
import { routesOfSet, topologyOf } from '../bill/topology.js';
import type { Design, Problem } from '../model/problem.js';
import { packPlacement, withRoutes } from '../plan/packed-placement.js';
import type { PackedPlacement, Solution } from '../plan/plan.js';
import type { Catalog } from '../workload/types.js';

/** Numbers the distinct values by their first object, so that one placement always packs to the same text. */
function distinct(setOf: Uint32Array, listOf: (set: number) => number[]): { values: number[][]; indexOf: Int32Array } {
  const values: number[][] = [];
  const byValue = new Map<string, number>();
  const bySet = new Map<number, number>();
  const indexOf = new Int32Array(setOf).map((set) => {
    let index = bySet.get(set);
    if (index === undefined) {
      const value = listOf(set);
      index = byValue.get(value.join()) ?? values.push(value) - 1;
      byValue.set(value.join(), index);
      bySet.set(set, index);
    }
    return index;
  });
  return { values, indexOf };
}

export function storedPlacement(
  problem: Problem,
  catalog: Catalog,
  { layout, placement }: Design,
): { packed: PackedPlacement } & Pick<Solution, 'holdersOf' | 'routesOf'> {
  const topology = topologyOf(problem, layout.sites);
  const idOf = (site: number): string => topology.sites[site].id;
  const isOrigin = (site: number): boolean => topology.sites[site].origin !== undefined;
  const holders = distinct(placement.setOf, (set) => placement.sets[set].filter((site) => !isOrigin(site)));
  const choices = distinct(placement.setOf, (set) => choiceOfSet(topology, placement, set));
  const holderSets = holders.values.map((sites) => sites.map(idOf));
  const routes: Record<string, string[]>[] = [];
  return {
    packed: withRoutes(packPlacement(catalog, holderSets, holders.indexOf), catalog, {
      choices: choices.values,
      choiceOf: choices.indexOf,
    }),
    holdersOf: (object) => holderSets[holders.indexOf[object]],
    routesOf(object) {
      const set = placement.setOf[object];
      const choice = choices.values[choices.indexOf[object]];
      routes[set] ??= Object.fromEntries(
        routesOfSet(topology, placement, set).flatMap((route, entry) =>
          isOrigin(entry) || (choice[entry] === 0 && !isOrigin(route % layout.sites.length))
            ? []
            : [[idOf(entry), topology.routes[entry][route].hops.slice(1).map(idOf)]],
        ),
      );
      return routes[set];
    },
  };
}
