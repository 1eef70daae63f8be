/** The one evaluator: what a placement uses and costs under the real routing rule, and whether it is allowed. */
import { sum } from '../../base/numbers.js';
import type { Items } from '../model/items.js';
import { allowedMisses, type Design, isWithin, obeys, type Problem } from '../model/problem.js';
import { type CopyUsage, monthlyCharges, oneTimeCharges, totalUsd, type Usage } from './charges.js';
import { copiesFor, deployedSites } from './copies.js';
import { nearestHolders, type Topology, topologyOf } from './topology.js';
import { fleetFor, loadOf } from './vms.js';

export interface Evaluation {
  monthlyUsd: number;
  oneTimeUsd: number;
  objectiveUsd: number;
  usage: Usage;
  copies: CopyUsage[];
  /** By latency target: the requests that are slower. */
  missed: number[];
  /** By target set: requests at `audience * sites + holder`. */
  requestsByRoute: Float64Array[];
  /** The policies that some object's holders break. */
  brokenPolicies: number[];
  meetsTargets: boolean;
}

/** Items of one cohort on one set of holders. */
interface Cell {
  cohort: number;
  set: number;
  objects: number;
  sizeGiB: number;
  spreadGiB: number;
  spreadRequests: number;
}

interface Tally {
  cells: Cell[];
  /** At `audience * sites + holder`. */
  sentGiB: Float64Array;
  requestsByRoute: Float64Array[];
}

function tally(problem: Problem, { layout, placement }: Design, items: Items, topology: Topology): Tally {
  const { audiences, cohorts, policies, targetSets } = problem;
  const width = layout.sites.length;
  const nearest = placement.sets.map((holders) => nearestHolders(topology, holders));
  const sentGiB = new Float64Array(audiences.length * width);
  const requestsByRoute = targetSets.map(() => new Float64Array(sentGiB.length));
  const requestsOfCohort = cohorts.map(({ policy }) => requestsByRoute[policies[policy].targetSet]);
  const cells = new Map<number, Cell>();
  const { placed } = items;

  for (let item = 0; item < items.count; item++) {
    const cohort = items.cohort[item];
    const set = placement.setOf[item];
    let cell = cells.get(set * cohorts.length + cohort);
    if (!cell) {
      cell = { cohort, set, objects: 0, sizeGiB: 0, spreadGiB: 0, spreadRequests: 0 };
      cells.set(set * cohorts.length + cohort, cell);
    }
    cell.objects += items.objects[item];
    cell.sizeGiB += items.sizeGiB[item];
    cell.spreadGiB += items.spreadGiB[item];
    cell.spreadRequests += items.spreadRequests[item];
    for (let at = placed.start[item]; at < placed.start[item + 1]; at++) {
      const audience = placed.audience[at];
      const route = audience * width + nearest[set][layout.entry[audience]];
      sentGiB[route] += placed.sentGiB[at];
      requestsOfCohort[cohort][route] += placed.requests[at];
    }
  }
  for (const { cohort, set, spreadGiB, spreadRequests } of cells.values()) {
    if (spreadGiB === 0 && spreadRequests === 0) continue;
    for (let audience = 0; audience < audiences.length; audience++) {
      const route = audience * width + nearest[set][layout.entry[audience]];
      sentGiB[route] += spreadGiB * audiences[audience].share;
      requestsOfCohort[cohort][route] += spreadRequests * audiences[audience].share;
    }
  }
  return { cells: [...cells.values()], sentGiB, requestsByRoute };
}

function usageOf(problem: Problem, { layout, placement }: Design, { sites, routes }: Topology, counts: Tally): Usage {
  const width = sites.length;
  const totals = sites.map(() => ({ objects: 0, storedGiB: 0, reads: 0, egressGiB: 0, handled: 0 }));
  const hopGiB = sites.map(() => new Float64Array(width));
  for (const { set, objects, sizeGiB } of counts.cells) {
    for (const holder of placement.sets[set]) {
      totals[holder].objects += objects;
      totals[holder].storedGiB += sizeGiB;
    }
  }
  const egress = layout.entry.map((entry, audience) => {
    let egressGiB = 0;
    for (let holder = 0; holder < width; holder++) {
      const sentGiB = counts.sentGiB[audience * width + holder];
      let requests = 0;
      for (const byRoute of counts.requestsByRoute) requests += byRoute[audience * width + holder];
      if (sentGiB === 0 && requests === 0) continue;
      const { hops } = routes[entry][holder];
      egressGiB += sentGiB;
      totals[holder].reads += requests;
      for (let hop = 0; hop < hops.length; hop++) {
        totals[hops[hop]].handled += requests;
        // The content returns along the route, from the holder toward the entry.
        if (hop > 0) hopGiB[hops[hop]][hops[hop - 1]] += sentGiB;
      }
    }
    totals[entry].egressGiB += egressGiB;
    return { site: sites[entry], audience, name: problem.audiences[audience].id, sentGiB: egressGiB };
  });

  const flows: Usage['flows'] = [];
  const siteUsage = sites.map((site, from) => {
    const { objects, storedGiB, reads, egressGiB, handled } = totals[from];
    for (let to = 0; to < width; to++) {
      if (hopGiB[from][to] > 0) flows.push({ from: site, to: sites[to], sentGiB: hopGiB[from][to] });
    }
    const load = loadOf(problem, egressGiB + sum(hopGiB[from]), handled);
    const { type, count } = fleetFor(problem, site, load);
    const { diskGiB } = problem.vm;
    return {
      site,
      vmType: type,
      vmCount: count,
      diskGiB,
      objects,
      storedGiB,
      reads,
      egressGiB,
      peakMbps: load.peakMbps,
    };
  });
  return { sites: siteUsage, egress, flows, dns: problem.dns };
}

function copiesOf(problem: Problem, { placement }: Design, { sites }: Topology, cells: Cell[]): CopyUsage[] {
  const byPair = new Map<number, CopyUsage>();
  for (const { cohort, set, objects, sizeGiB } of cells) {
    const holders = deployedSites(problem, problem.cohorts[cohort].previous, sites);
    const targets = placement.sets[set].map((site) => sites[site]);
    for (const { from, to } of copiesFor(problem, holders, targets)) {
      const pair = (from?.region ?? -1) * problem.regions.length + to.region;
      const total = byPair.get(pair) ?? { from, to, objects: 0, sentGiB: 0 };
      total.objects += objects;
      total.sentGiB += sizeGiB;
      byPair.set(pair, total);
    }
  }
  return [...byPair].sort(([a], [b]) => a - b).map(([, total]) => total);
}

/** Calls `visit` for each audience and holder that has requests, with their round trip. */
export function forEachRoute(
  problem: Problem,
  entry: readonly number[],
  { sites, routes }: Topology,
  byRoute: Float64Array,
  visit: (rttMs: number, requests: number) => void,
): void {
  for (let audience = 0; audience < entry.length; audience++) {
    const toEntryMs = problem.audiences[audience].rttMs[sites[entry[audience]].region];
    for (let holder = 0; holder < sites.length; holder++) {
      const requests = byRoute[audience * sites.length + holder];
      if (requests > 0) visit(toEntryMs + routes[entry[audience]][holder].rttMs, requests);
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
  const usage = usageOf(problem, design, topology, counts);
  const copies = copiesOf(problem, design, topology, counts.cells);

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
    meetsTargets: broken.size === 0 && problem.targets.every((target, index) => missed[index] <= allowedMisses(target)),
  };
}
