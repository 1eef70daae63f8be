/** The one evaluator: what a placement uses and costs on its routes, and whether it is allowed. */

import type { SiteOption } from '../model/problem.js';
import { allowedMisses, type Design, isWithin, obeys, type Problem } from '../model/problem.js';
import { type CopyUsage, monthlyCharges, oneTimeCharges, totalUsd, type Usage } from './charges.js';
import type { Copy } from './copies.js';
import { copiesFor, deployedSites } from './copies.js';
import type { Fleet, Need } from './fleets.js';
import { carries } from './fleets.js';
import { type Topology, topologyOf } from './topology.js';
import type { Cell, SiteTotals } from './usage.js';
import { tally, usageOf } from './usage.js';

export interface Evaluation {
  monthlyUsd: number;
  oneTimeUsd: number;
  objectiveUsd: number;
  usage: Usage;
  copies: CopyUsage[];
  /** By latency target: the requests that are slower. */
  missed: number[];
  /** By target set: requests at `audience * routes + route`, with two routes for each site. */
  requestsByRoute: Float64Array[];
  /** The policies that some object's holders break. */
  brokenPolicies: number[];
  /** By site. */
  fleets: Fleet[];
  needs: Need[];
  /** Whether every site's disks and ports are enough. */
  fits: boolean;
  /** Whether it fits, obeys the rules and is fast enough. */
  meetsTargets: boolean;
}

function copiesOf(problem: Problem, { placement }: Design, { sites }: Topology, cells: Cell[]): CopyUsage[] {
  const byPair = new Map<number, CopyUsage>();
  // Sets that differ only in their routes need the same copies.
  const known = new Map<string, Copy[]>();
  for (const { cohort, set, objects, sizeGiB } of cells) {
    const key = `${cohort} ${placement.sets[set]}`;
    if (!known.has(key)) {
      const holders = deployedSites(problem, problem.cohorts[cohort].previous, sites);
      const targets = placement.sets[set].map((site) => sites[site]);
      known.set(key, copiesFor(problem, holders, targets));
    }
    for (const { from, to } of known.get(key) as Copy[]) {
      const pair = (from?.region ?? -1) * problem.regions.length + to.region;
      const total = byPair.get(pair) ?? { from, to, objects: 0, sentGiB: 0 };
      total.objects += objects;
      total.sentGiB += sizeGiB;
      byPair.set(pair, total);
    }
  }
  return [...byPair].sort(([a], [b]) => a - b).map(([, total]) => total);
}

/** Each VM of a disk site holds everything. One of them gets a new copy from its source, and the rest from a sibling. */
function siblingCopies(problem: Problem, site: SiteOption, { type, count }: Fleet, totals: SiteTotals): CopyUsage[] {
  if (!site.prices.contentDisk) return [];
  const { deployed } = problem.regions[site.region];
  const newVms = deployed?.vmType === type.name ? Math.max(0, count - deployed.vmCount) : count;
  const inAll = (all: number, added: number): number => (count - 1) * added + newVms * (all - added);
  const [objects, sentGiB] = [inAll(totals.objects, totals.addedObjects), inAll(totals.storedGiB, totals.addedGiB)];
  return sentGiB > 0 ? [{ from: site, to: site, objects, sentGiB }] : [];
}

/** Calls `visit` for each audience and route that has requests, with their round trip. */
export function forEachRoute(
  problem: Problem,
  entry: readonly number[],
  { sites, routes }: Topology,
  byRoute: Float64Array,
  visit: (rttMs: number, requests: number) => void,
): void {
  for (let audience = 0; audience < entry.length; audience++) {
    const toEntryMs = problem.audiences[audience].rttMs[sites[entry[audience]].region];
    for (let route = 0; route < routes[entry[audience]].length; route++) {
      const requests = byRoute[audience * 2 * sites.length + route];
      if (requests > 0) visit(toEntryMs + routes[entry[audience]][route].rttMs, requests);
    }
  }
}

/** `items` may be a miniature for the problem's objects, with the same totals. */
export function evaluate(
  problem: Problem,
  design: Design,
  items = problem.objects,
  topology = topologyOf(problem, design.layout.sites),
): Evaluation {
  const counts = tally(problem, design, items, topology);
  const { usage, totals, needs, fleets } = usageOf(problem, design, topology, counts);
  const copies = [
    ...copiesOf(problem, design, topology, counts.cells),
    ...topology.sites.flatMap((site, index) => siblingCopies(problem, site, fleets[index], totals[index])),
  ];
  const fits = topology.sites.every((site, index) => carries(site, fleets[index], needs[index]));

  const missed = problem.targets.map(() => 0);
  for (const [targetSet, byRoute] of counts.requestsByRoute.entries()) {
    for (const target of problem.targetSets[targetSet]) {
      forEachRoute(problem, design.layout.entry, topology, byRoute, (rttMs, requests) => {
        if (!isWithin(rttMs, problem.targets[target])) missed[target] += requests;
      });
    }
  }
  const broken = new Set<number>();
  for (const { cohort, set } of counts.cells) {
    const { policy } = problem.cohorts[cohort];
    const holders = design.placement.sets[set].map((site) => topology.sites[site]);
    if (!obeys(problem.policies[policy], holders)) broken.add(policy);
  }

  const monthlyUsd = totalUsd(monthlyCharges(usage));
  const oneTimeUsd = totalUsd(oneTimeCharges(problem, copies));
  return {
    monthlyUsd,
    oneTimeUsd,
    objectiveUsd: monthlyUsd + oneTimeUsd / problem.horizonMonths,
    usage,
    copies,
    missed,
    requestsByRoute: counts.requestsByRoute,
    brokenPolicies: [...broken],
    fleets,
    needs,
    fits,
    meetsTargets:
      fits && broken.size === 0 && problem.targets.every((target, index) => missed[index] <= allowedMisses(target)),
  };
}
