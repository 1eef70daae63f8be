/** From the config, prices, workload and previous plan to a Problem. */

import { sum, sumOf } from '../../base/numbers.js';
import { dnsProviderOf } from '../config/cloud.js';
import { configError } from '../config/load.js';
import type { Config } from '../config/schema.js';
import { NOT_PLACED, unpackPlacement, unpackRoutes } from '../plan/packed-placement.js';
import type { Plan } from '../plan/plan.js';
import { worthBuying } from '../prices/book.js';
import type { DnsService } from '../providers/common/provider.js';
import { dnsServiceNamed } from '../providers/registry.js';
import type { VmType } from '../tariff/rate.js';
import type { Catalog, Workload } from '../workload/types.js';
import { type Items, itemsOfWorkload, requestsOf } from './items.js';
import { originPrices } from './origin.js';
import { pinnedIds, policiesOf } from './policies.js';
import type { Audience, Cohort, Problem, Region, SiteOption } from './problem.js';
import { candidateIds, type RegionContext } from './regions.js';
import { type PriceScope, siteOption } from './site-options.js';

export interface PlanInputs extends RegionContext {
  workload: Workload;
}

/** Undefined where there is no domain, or the user keeps its records. */
function dnsServiceOf(config: Config): DnsService | undefined {
  return config.domain === undefined ? undefined : dnsServiceNamed(dnsProviderOf(config));
}

/** Those worth buying of the ones with enough memory, the cheapest first; and the deployed one, which may stay. */
function usableVmTypes({ prices, loaded }: PlanInputs, id: string, deployed?: string): VmType[] {
  const types = prices.allVmTypes(id).filter(({ memoryGiB }) => memoryGiB >= loaded.config.vm.minMemoryGiB);
  return [...new Set([...worthBuying(types), ...types.filter(({ name }) => name === deployed)])];
}

function regionsOf(
  inputs: PlanInputs,
  scope: PriceScope,
  candidates: ReadonlySet<string>,
  previous: Plan | undefined,
): Pick<Problem, 'regions' | 'options'> {
  const { loaded, prices, network } = inputs;
  const origin = originPrices(inputs);
  const options: SiteOption[] = [];
  const hiddenBy = dnsServiceOf(loaded.config)?.picksEntries?.hiddenBy(scope.regionIds, network) ?? [];
  const regions = scope.regionIds.map((id, position): Region => {
    const before = previous?.sites.find((site) => site.id === id);
    const vmTypes = usableVmTypes(inputs, id, before?.vmType);
    const region: Region = {
      id,
      options: [],
      rttMs: Float64Array.from(scope.regionIds, (to) => network.regionRttMs(id, to)),
      fromOrigin: origin.transferTo(id),
      hiddenBy: hiddenBy[position] ?? [],
    };
    for (const tier of prices.networkTiers(id)) {
      const option = siteOption(scope, id, tier);
      if (vmTypes.length > 0) option.prices = { ...option.prices, vmTypes };
      const index = options.push(option) - 1;
      const isWanted = tier === 'premium' || loaded.config.networkTier === 'cheapest';
      if (candidates.has(id) && isWanted) region.options.push(index);
      if (before && (tier === before.networkTier || !region.deployed)) {
        const { vmType, vmCount, storedGiB, contentDisk } = before;
        region.deployed = { option: index, vmType, vmCount, storedGiB, volumeGiB: sum(contentDisk?.volumesGB ?? []) };
      }
    }
    // A change of tier would change a running site's addresses.
    if (region.deployed && region.options.includes(region.deployed.option)) region.options = [region.deployed.option];
    return region;
  });
  return { regions, options };
}

function cohortsOf(
  catalog: Catalog,
  policyOf: Uint32Array,
  regionIds: readonly string[],
  previous: Plan | undefined,
): { cohorts: Cohort[]; cohortOf: Uint32Array } {
  const previousSet = previous && unpackPlacement(previous.placement, catalog);
  const holderSets = previous?.placement.holderSets ?? [];
  const cohorts: Cohort[] = [];
  const known = new Map<number, number>();
  const cohortOf = policyOf.map((policy, object) => {
    const set = previousSet?.[object] ?? NOT_PLACED;
    const key = policy * (holderSets.length + 1) + set + 1;
    if (!known.has(key)) {
      const regions = (holderSets[set] ?? []).map((id) => regionIds.indexOf(id)).filter((region) => region >= 0);
      known.set(key, cohorts.push({ policy, previous: regions }) - 1);
    }
    return known.get(key) as number;
  });
  return { cohorts, cohortOf };
}

function audiencesOf({ workload, network }: PlanInputs, objects: Items, regionIds: readonly string[]): Audience[] {
  const { audiences: ids, spread } = workload.demand;
  const spreadGiB = sumOf(objects.spreadGiB, (value) => value);
  const spreadRequests = sumOf(objects.spreadRequests, (value) => value);
  const audiences = ids.map((id, index) => ({
    id,
    share: spread.shares[index],
    requests: spread.shares[index] * spreadRequests,
    egressGiB: spread.shares[index] * spreadGiB,
    rttMs: Float64Array.from(regionIds, (region) => network.audienceRttMs(id, region)),
  }));
  objects.placed.audience.forEach((audience, at) => {
    audiences[audience].requests += objects.placed.requests[at];
    audiences[audience].egressGiB += objects.placed.sentGiB[at];
  });
  return audiences;
}

function usableCandidates(inputs: PlanInputs): Set<string> {
  const { minMemoryGiB } = inputs.loaded.config.vm;
  const ids = candidateIds(inputs).filter((id) => usableVmTypes(inputs, id).length > 0);
  if (ids.length > 0) return new Set(ids);
  const message = `No allowed region has a priced VM type with ${minMemoryGiB} GiB of memory. Lower vm.minMemoryGiB.`;
  throw configError(inputs.loaded, ['vm', 'minMemoryGiB'], message);
}

/** `like` is a problem with the same objects and rules and no previous plan, whose objects are then shared and not copied. */
export function buildProblem(inputs: PlanInputs, previous?: Plan, like?: Problem): Problem {
  const { loaded, prices, network, workload } = inputs;
  const { config } = loaded;
  const audienceIds = workload.demand.audiences;
  const candidates = usableCandidates(inputs);
  const others = new Set([...pinnedIds(inputs), ...(previous?.sites ?? []).map(({ id }) => id)]);
  const regionIds = prices.regionIds.filter((id) => candidates.has(id) || others.has(id));
  const dns = dnsServiceOf(config);
  const scope = { prices, regionIds, audiences: audienceIds, dns: dns && prices.dns(dns.name) };

  const { policies, policyOf, targets, targetSets } = policiesOf(inputs, workload.catalog.paths, regionIds, candidates);
  const { cohorts, cohortOf } = cohortsOf(workload.catalog, policyOf, regionIds, previous);
  const objects = like?.objects ?? itemsOfWorkload(workload, cohortOf);
  policyOf.forEach((policy, object) => {
    for (const target of targetSets[policies[policy].targetSet])
      targets[target].requests += requestsOf(objects, object);
  });
  const audiences = audiencesOf(inputs, objects, regionIds);
  for (const [index, ranks] of (dns?.picksEntries?.ranks(audienceIds, regionIds, network) ?? []).entries()) {
    audiences[index].dnsRank = ranks;
  }
  const queries = config.dnsQueriesPerRequest * sumOf(audiences, ({ requests }) => requests);
  const entries = new Map(previous?.audiences.map(({ id, entry }) => [id, regionIds.indexOf(entry)]));

  return {
    ...regionsOf(inputs, scope, candidates, previous),
    audiences,
    entryGroups: dns?.entryGroups(audienceIds) ?? audienceIds.map((_, index) => [index]),
    targets,
    targetSets,
    policies,
    cohorts,
    objects,
    peakToMean: workload.demand.peakToMean,
    horizonMonths: config.horizonMonths,
    vm: config.vm,
    dns: dns && { provider: dns.name, prices: prices.dns(dns.name), queries },
    originGet: originPrices(inputs).get,
    routing: config.routing,
    committed: prices.regionIds.flatMap((id) => {
      const hour = prices.region(id).committedHour;
      return hour ? { id, hour } : [];
    }),
    // The routes name sites by their number, so they hold only while every one of those sites is known.
    previousRoutes:
      config.routing === 'cheapest' && previous?.sites.every(({ id }) => regionIds.includes(id))
        ? unpackRoutes(previous.placement, workload.catalog)
        : undefined,
    previousEntry: audienceIds.map((id) => entries.get(id) ?? -1),
  };
}
