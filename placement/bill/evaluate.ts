/** The one evaluator: what a placement uses and costs on its routes, and whether it is allowed. */

import { allowedMisses, slowShare } from '../model/latency.js';
import type { SiteOption } from '../model/problem.js';
import { type Design, obeys, type Problem } from '../model/problem.js';
import {
  type CopyUsage,
  monthlyCharges,
  oneTimeCharges,
  type PoolUsage,
  poolUsage,
  totalUsd,
  type Usage,
} from './charges.js';
import type { Fleet, Need } from './fleets.js';
import { carries } from './fleets.js';
import { type Topology, topologyOf } from './topology.js';
import type { Cell, SiteTotals, Tally } from './usage.js';
import { tally, usageOf } from './usage.js';

export interface Evaluation {
  monthlyUsd: number;
  oneTimeUsd: number;
  objectiveUsd: number;
  usage: Usage;
  pools: PoolUsage;
  copies: CopyUsage[];
  /** By latency target: how much of what it counts is slower. */
  missed: number[];
  byRoute: Tally['byRoute'];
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

function copiesOf(problem: Problem, { placement }: Design, topology: Topology, cells: Cell[]): CopyUsage[] {
  const byPair = new Map<number, CopyUsage>();
  for (const { cohort, set, objects, sizeGiB } of cells) {
    const { originClass } = problem.policies[problem.cohorts[cohort].policy];
    for (const { from, to } of topology.copiesTo(placement.sets[set], cohort)) {
      const pair = (from?.region ?? -1 - originClass) * problem.regions.length + to.region;
      let total = byPair.get(pair);
      if (!total) {
        total = { from, to, origin: from ? undefined : problem.originClasses[originClass], objects: 0, sentGiB: 0 };
        byPair.set(pair, total);
      }
      total.objects += objects;
      total.sentGiB += sizeGiB;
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

/** Calls `visit` for each audience and route that has an amount, with the entry's region and the round trip from there. */
export function forEachRoute(
  entry: readonly number[],
  { sites, routes }: Topology,
  byRoute: Float64Array,
  visit: (amount: number, audience: number, region: number, onwardMs: number) => void,
): void {
  for (let audience = 0; audience < entry.length; audience++) {
    for (let route = 0; route < routes[entry[audience]].length; route++) {
      const amount = byRoute[audience * 2 * sites.length + route];
      if (amount > 0) visit(amount, audience, sites[entry[audience]].region, routes[entry[audience]][route].rttMs);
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
  for (const [targetSet, targets] of problem.targetSets.entries()) {
    for (const target of targets) {
      const { count, maxMs } = problem.targets[target];
      forEachRoute(
        design.layout.entry,
        topology,
        counts.byRoute[count][targetSet],
        (amount, audience, region, onwardMs) => {
          missed[target] += amount * slowShare(problem.audiences[audience], region, onwardMs, maxMs);
        },
      );
    }
  }
  const broken = new Set<number>();
  for (const { cohort, set } of counts.cells) {
    const { policy } = problem.cohorts[cohort];
    const holders = design.placement.sets[set].map((site) => topology.sites[site]);
    if (!obeys(problem.policies[policy], holders)) broken.add(policy);
  }

  const charges = monthlyCharges(usage);
  const pools = poolUsage(charges);
  const monthlyUsd = totalUsd(charges, pools);
  const oneTimeUsd = totalUsd(oneTimeCharges(problem, copies));
  return {
    monthlyUsd,
    oneTimeUsd,
    objectiveUsd: monthlyUsd + oneTimeUsd / problem.horizonMonths,
    usage,
    pools,
    copies,
    missed,
    byRoute: counts.byRoute,
    brokenPolicies: [...broken],
    fleets,
    needs,
    fits,
    meetsTargets:
      fits && broken.size === 0 && problem.targets.every((target, index) => missed[index] <= allowedMisses(target)),
  };
}
