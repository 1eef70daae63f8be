import { range } from '../../base/numbers.js';
import type { Placement, Problem, SiteOption } from '../model/problem.js';
import { type Route, routesFrom } from '../network/routing.js';
import { type Copy, copiesFor, deployedSites } from './copies.js';

/** A set of sites with the routes that a miss may take between them. */
export interface Topology {
  sites: SiteOption[];
  /**
   * By entry. At a holder's index is the fastest route to it. Where that has a relay and the plan may choose, the direct
   * one is at the holder's index plus the number of sites; otherwise that place is empty.
   */
  routes: Route[][];
  /** By entry: the sites in the order in which the routing rule prefers them as holders. */
  preference: number[][];
  /** The copies that bring a cohort's object to these sites. They are remembered by the list, so it may not change. */
  copiesTo(holders: readonly number[], cohort: number): Copy[];
}

function copyFinder(problem: Problem, sites: SiteOption[]): Topology['copiesTo'] {
  const known: Map<readonly number[], Copy[]>[] = [];
  return (holders, cohort) => {
    known[cohort] ??= new Map();
    let copies = known[cohort].get(holders);
    if (!copies) {
      const sources = deployedSites(problem, problem.cohorts[cohort].previous, sites);
      copies = copiesFor(
        problem,
        sources,
        holders.map((site) => sites[site]),
      );
      known[cohort].set(holders, copies);
    }
    return copies;
  };
}

export function topologyOf(problem: Problem, options: readonly number[]): Topology {
  const regions = options.map((option) => problem.options[option].region);
  const sites = options.map((option, site) => {
    const isHidden = problem.regions[regions[site]].hiddenBy.some((region) => regions.includes(region));
    return isHidden ? { ...problem.options[option], healthCheck: undefined } : problem.options[option];
  });
  const rttMs = sites.map((from) => sites.map((to) => problem.regions[from.region].rttMs[to.region]));
  const built = sites.filter(({ origin }) => !origin).length;
  const direct = (entry: number, holder: number): Route => {
    const linkMs = rttMs[entry][holder];
    return { hops: [entry, holder], rttMs: linkMs, scoreMs: linkMs };
  };
  // The origin comes last. An entry reads it directly.
  const routes = sites.map((_, entry) => {
    const from = entry < built ? (routesFrom(entry, rttMs.slice(0, built)) as Route[]) : [];
    while (from.length < sites.length) from.push(direct(entry, from.length));
    return from;
  });
  for (const [entry, from] of problem.routing === 'cheapest' ? routes.entries() : []) {
    for (const holder of sites.keys()) {
      if (from[holder].hops.length > 2) from[sites.length + holder] = direct(entry, holder);
    }
  }
  const preference = routes.map((from) =>
    range(sites.length).sort((a, b) => from[a].scoreMs - from[b].scoreMs || a - b),
  );
  return { sites, routes, preference, copiesTo: copyFinder(problem, sites) };
}

/** By entry: the nearest holder, which is also the index of the route to it. An entry serves what it holds. */
export function nearestHolders({ preference }: Topology, holders: readonly number[]): number[] {
  const holds = new Uint8Array(preference.length);
  for (const holder of holders) holds[holder] = 1;
  return preference.map((order, entry) => (holds[entry] ? entry : (order.find((site) => holds[site]) as number)));
}

/** By entry: the route that the misses of one of a placement's sets take. */
export function routesOfSet(topology: Topology, { sets, routes }: Placement, set: number): number[] {
  return routes?.[set] ?? nearestHolders(topology, sets[set]);
}
