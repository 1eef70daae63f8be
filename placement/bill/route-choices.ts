/** Between a placement's routes and the choices that a plan stores, which `ObjectRoutes` describes. */

import type { Placement } from '../model/problem.js';
import type { Topology } from './topology.js';
import { nearestHolders, routesOfSet } from './topology.js';

export function choiceOfSet(topology: Topology, placement: Placement, set: number): number[] {
  const [holders, width] = [placement.sets[set], topology.sites.length];
  const nearest = nearestHolders(topology, holders);
  return routesOfSet(topology, placement, set).map((route, entry) =>
    route === nearest[entry] ? 0 : 1 + 2 * holders.indexOf(route % width) + Number(route >= width),
  );
}

/** A choice that names no route of this topology falls back to the nearest holder. */
export function routesOfChoice(topology: Topology, holders: readonly number[], choice: readonly number[]): number[] {
  return nearestHolders(topology, holders).map((nearest, entry) => {
    if (!choice[entry] || nearest === entry) return nearest;
    const holder = holders[(choice[entry] - 1) >> 1];
    const route = choice[entry] % 2 === 0 ? topology.sites.length + holder : holder;
    return topology.routes[entry][route] ? route : (holder ?? nearest);
  });
}
