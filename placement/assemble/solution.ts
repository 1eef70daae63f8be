/** From the solver's design to the Plan that users, stacks and reports read. */

import { sum, sumOf } from '../../base/numbers.js';
import { ORIGIN, oneTimeCharges } from '../bill/charges.js';
import { cheapestSource, copiesFor, deployedSites } from '../bill/copies.js';
import { type Evaluation, evaluate, forEachRoute } from '../bill/evaluate.js';
import { roomOf } from '../bill/fleets.js';
import { billLines, monthlyBill } from '../bill/lines.js';
import { topologyOf } from '../bill/topology.js';
import { managedCdnBaselines, managedCdnNotes } from '../managed-cdns/baselines.js';
import type { PlanInputs } from '../model/build.js';
import type { Layout, Problem, SiteOption } from '../model/problem.js';
import { loadNetwork } from '../network/load.js';
import type { Place } from '../network/model.js';
import { PLAN_VERSION, type Plan, type Solution } from '../plan/plan.js';
import type { Solved } from '../solve/solve.js';
import { planId } from './digests.js';
import { notesOf } from './notes.js';
import { objectCostsUsd, topObjects } from './object-costs.js';
import { storedPlacement } from './stored-placement.js';

function latencyOf(problem: Problem, layout: Layout, { requestsByRoute, missed }: Evaluation) {
  const topology = topologyOf(problem, layout.sites);
  const byMs = new Map<number, number>();
  for (const byRoute of requestsByRoute) {
    forEachRoute(problem, layout.entry, topology, byRoute, (rttMs, requests) => {
      const wholeMs = Math.ceil(rttMs - 1e-9);
      byMs.set(wholeMs, (byMs.get(wholeMs) ?? 0) + requests);
    });
  }
  const total = sum([...byMs.values()]);
  // A target that is met to within rounding is reported as met.
  const achieved = problem.targets.map(({ requests, coverage }, index) =>
    Math.max(coverage, requests > 0 ? 1 - missed[index] / requests : 1),
  );
  const overall = problem.targets.find(({ match }) => match === undefined);
  return {
    latencyCoverage: overall ? achieved[0] : 1,
    ...(overall && { latencyTarget: { maxMs: overall.maxMs, coverage: overall.coverage } }),
    ruleLatency: problem.targets.flatMap(({ match, maxMs, coverage }, index) =>
      match === undefined ? [] : { match, maxMs, coverage, achieved: achieved[index] },
    ),
    latencyDistribution: [...byMs]
      .sort(([a], [b]) => a - b)
      .map(([rttMs, requests]) => ({ rttMs, share: requests / total })),
  } satisfies Partial<Plan>;
}

function usageFields(problem: Problem, { usage, copies, fleets }: Evaluation) {
  return {
    sites: usage.sites.map(({ site, vmType, vmCount, volumeGiB, ...used }, index) => ({
      id: site.id,
      vmType: vmType.name,
      vmArch: vmType.arch,
      vmCount,
      networkTier: site.tier,
      ...used,
      ...(site.prices.contentDisk && {
        contentDisk: { roomGiB: roomOf(site, fleets[index]), volumesGB: volumeGiB > 0 ? [volumeGiB] : [] },
      }),
    })),
    audiences: usage.egress.map(({ site, audience, sentGiB }) => {
      const { id, rttMs, requests } = problem.audiences[audience];
      return { id, entry: site.id, rttMs: rttMs[site.region], requests, egressGiB: sentGiB };
    }),
    ...(usage.dns && { dns: { provider: usage.dns.provider, queries: usage.dns.queries } }),
    flows: usage.flows.map(({ from, to, sentGiB }) => ({ from: from.id, to: to.id, sentGiB })),
    moves: copies.map(({ from, to, sentGiB }) => ({ from: from?.id ?? ORIGIN, to: to.id, sentGiB })),
    bill: monthlyBill(usage),
    oneTimeBill: billLines(oneTimeCharges(problem, copies)),
  } satisfies Partial<Plan>;
}

function planOf(
  inputs: PlanInputs,
  problem: Problem,
  solved: Solved,
  stored: ReturnType<typeof storedPlacement>,
  digests: Plan['inputs'],
): Plan {
  const { catalog } = inputs.workload;
  const { design } = solved;
  const evaluation = evaluate(problem, design);
  const fields = usageFields(problem, evaluation);
  const placement = stored.packed;
  const monthlyUsd = sumOf(fields.bill, ({ usd }) => usd);
  const oneTimeUsd = sumOf(fields.oneTimeBill, ({ usd }) => usd);
  const objectiveUsd = monthlyUsd + oneTimeUsd / problem.horizonMonths;
  if (solved.lowerBoundUsd > objectiveUsd * (1 + 1e-9) + 1e-9) {
    throw new Error(`The lower bound, $${solved.lowerBoundUsd}, is above the plan's own cost, $${objectiveUsd}.`);
  }
  const cdns = managedCdnBaselines(problem, inputs);
  const sourceKeys = [...new Set([...fields.bill, ...fields.oneTimeBill].map(({ source }) => source))].sort();
  const costsUsd = objectCostsUsd(problem, design, evaluation.usage);
  const placeOf = (id: string): Place => {
    const { name, country, latitude, longitude } = inputs.network.region(id);
    return { name, country, latitude, longitude };
  };
  const { warnings } = inputs.workload;
  const plan: Plan = {
    version: PLAN_VERSION,
    id: planId({ ...fields, placement }),
    inputs: digests,
    monthlyUsd,
    oneTimeUsd,
    objectiveUsd,
    lowerBoundUsd: solved.lowerBoundUsd,
    horizonMonths: problem.horizonMonths,
    ...latencyOf(problem, design.layout, evaluation),
    catalog: { objects: catalog.paths.length, sizeGiB: sum(problem.objects.sizeGiB) },
    ...fields,
    sites: fields.sites.map((site) => (loadNetwork().hasRegion(site.id) ? site : { ...site, place: placeOf(site.id) })),
    baselines: [...solved.baselines, ...cdns],
    topObjects: topObjects(problem, catalog, costsUsd, (object) => [...stored.holdersOf(object)]),
    sources: Object.fromEntries(sourceKeys.map((key) => [key, inputs.prices.sources[key]])),
    notes: [],
    ...(warnings.length > 0 && { warnings }),
    placement,
  };
  return { ...plan, notes: [...managedCdnNotes(plan, problem, inputs), ...notesOf(plan, problem, inputs)] };
}

export function solutionOf(inputs: PlanInputs, problem: Problem, solved: Solved, digests: Plan['inputs']): Solution {
  const stored = storedPlacement(problem, inputs.workload.catalog, solved.design);
  const plan = planOf(inputs, problem, solved, stored, digests);
  const sites = solved.design.layout.sites.map((option) => problem.options[option]);
  const allowedSites = problem.policies.map(({ allowed }) =>
    sites.filter(({ region }) => allowed[region]).map(({ id }) => id),
  );
  const regionOf = new Map(problem.regions.map(({ id }, region) => [id, region]));
  /** A site that is in neither plan has no prices here, and is passed over. */
  const optionsOf = (ids: readonly string[]): SiteOption[] =>
    deployedSites(
      problem,
      ids.flatMap((id) => regionOf.get(id) ?? []),
      sites,
    );
  return {
    plan,
    holdersOf: stored.holdersOf,
    routesOf: stored.routesOf,
    allowedSitesOf: (object) => allowedSites[problem.cohorts[problem.objects.cohort[object]].policy],
    cheapestSource(to, holders) {
      const [target] = optionsOf([to]);
      return (target && cheapestSource(problem, target, optionsOf(holders))?.id) ?? ORIGIN;
    },
    copiesFor: (holders, targets) =>
      copiesFor(problem, optionsOf(holders), optionsOf(targets)).map(({ from, to }) => ({
        from: from?.id ?? ORIGIN,
        to: to.id,
      })),
  };
}
