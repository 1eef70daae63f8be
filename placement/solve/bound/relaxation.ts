/**
 * The problem as the lower bound sees it. Any holder may answer a miss, by the fastest and the cheapest path that any
 * plan could have, and no price is higher than the real one. Here a "region" is an index of the candidates.
 */

import { range, sum, sumOf } from '../../../base/numbers.js';
import { totalUsd } from '../../bill/charges.js';
import { type Cohort, candidateRegions, isWithin, type Problem, type SiteOption } from '../../model/problem.js';
import { fastestRoutesMs, shortestPaths } from '../../model/reach.js';
import { leastUsd, meanUsd, type Piece, piecesOf } from '../../tariff/linear-prices.js';
import type { Rate } from '../../tariff/rate.js';
import { type VmOffer, vmOffers } from './vm-lines.js';

/** A month: about 4% of what storing it costs. */
const NOTABLE_USD_PER_GIB = 0.001;

/** The audiences whose egress from one option counts toward the same tiers. */
export interface EgressPool {
  name: string;
  pieces: Piece[];
  /** How many regions have a part in the pool. */
  sharers: number;
  audiences: number[];
}

export interface RelaxedSite {
  option: number;
  region: number;
  /** What it costs apart from its VMs and what it holds and sends. */
  overheadUsd: number;
  vms: VmOffer[];
  pools: EgressPool[];
}

export interface RelaxedCohort {
  /** By region: what a copy costs a month, its part of the move included; Infinity where there may be none. */
  usdPerGiB: Float64Array;
  usdPerObject: Float64Array;
  /**
   * By region: what a GiB costs on top if its copy there is the first, which cannot come from another new copy.
   * Undefined where that is too little to be worth the time.
   */
  firstCopyUsdPerGiB?: Float64Array;
  policy: number;
  targetSet: number;
  replicas: number;
  pinned: number[];
  distinctProviders: boolean;
}

/** For one audience: the entries and holders that meet a target or more, and the targets that each still misses. */
export interface FastRoutes {
  entry: Uint16Array;
  holder: Uint16Array;
  /** An index of `Relaxation.missSets`. */
  misses: Uint16Array;
}

export interface Relaxation {
  problem: Problem;
  /** The problem's index of each region. */
  regions: number[];
  /** By region: a number that is the same for the regions of one provider, from 0 up. */
  provider: Uint16Array;
  sites: RelaxedSite[];
  cohorts: RelaxedCohort[];
  readUsd: Float64Array;
  /** By holder, then entry. */
  transferUsd: Float64Array[];
  /** By target set, then audience. */
  fastRoutes: FastRoutes[][];
  /** Sets of targets. The first are the problem's `targetSets`: what a route that is not listed as fast misses. */
  missSets: number[][];
  /** What every plan pays. */
  constantUsd: number;
}

/** For a rate: how many regions may add to its pool. */
function sharersBy(problem: Problem, ratesOf: (site: SiteOption) => (Rate | undefined)[]): (rate: Rate) => number {
  const regions = new Map<string | undefined, Set<number>>();
  for (const site of problem.options) {
    for (const rate of ratesOf(site)) regions.set(rate?.pool, (regions.get(rate?.pool) ?? new Set()).add(site.region));
  }
  return ({ pool }) => (pool === undefined ? 1 : (regions.get(pool)?.size ?? 1));
}

function sitesOf(problem: Problem, regions: number[], sentGiB: number): RelaxedSite[] {
  const sharers = sharersBy(problem, (site) => site.egress);
  return regions.flatMap((index, region) =>
    problem.regions[index].options.map((option) => {
      const site = problem.options[option];
      const pools = new Map<string, EgressPool>();
      site.egress.forEach((rate, audience) => {
        const name = rate.pool ?? `${option} at ${rate.tiers[0].usd}`;
        const pool = pools.get(name) ?? {
          name,
          pieces: piecesOf(rate, sentGiB),
          sharers: sharers(rate),
          audiences: [],
        };
        pool.audiences.push(audience);
        pools.set(name, pool);
      });
      const overheadUsd = site.prices.secretMonth ? leastUsd(site.prices.secretMonth) : 0;
      return { option, region, overheadUsd, vms: vmOffers(problem, site), pools: [...pools.values()] };
    }),
  );
}

/** Between the problem's regions: the least price of a GiB on any of the sender's tiers. */
function linkPrices(problem: Problem, usdOf: (rate: Rate) => number): Float64Array[] {
  const links = problem.regions.map(() => new Float64Array(problem.regions.length).fill(Infinity));
  for (const { region, transfer } of problem.options) {
    for (const [to, rate] of transfer.entries())
      links[region][to] = Math.min(links[region][to], rate ? usdOf(rate) : 0);
  }
  return links;
}

function cohortsOf(problem: Problem, regions: number[], ceilingUsd: number): RelaxedCohort[] {
  const { horizonMonths, originGet } = problem;
  const pricesOf = (region: number): SiteOption['prices'] => problem.options[problem.regions[region].options[0]].prices;
  const catalogGiB = sum(problem.objects.sizeGiB);
  const storageSharers = sharersBy(problem, (site) => [site.prices.storageGiBMonth]);
  const storageUsd = regions.map((region) => {
    const rate = pricesOf(region).storageGiBMonth;
    return meanUsd(rate, catalogGiB * storageSharers(rate));
  });
  // A plan that copies more than this pays more for storage alone than the ceiling.
  const mostCopiedGiB = Math.min(catalogGiB * regions.length, ceilingUsd / Math.min(...storageUsd));
  const copyUsd = (rate: Rate | undefined): number => (rate ? meanUsd(rate, mostCopiedGiB) : 0);
  const links = linkPrices(problem, copyUsd);
  const fillUsd = regions.map((to) =>
    Math.min(copyUsd(problem.regions[to].fromOrigin), ...links.map((row, from) => (from === to ? Infinity : row[to]))),
  );
  const readUsd = Math.min(
    originGet ? leastUsd(originGet) : 0,
    ...problem.options.map(({ prices }) => leastUsd(prices.getRequest)),
  );

  return problem.cohorts.map(({ policy, previous }: Cohort) => {
    const { allowed, pinned, replicas, distinctProviders, targetSet } = problem.policies[policy];
    const spread = (index: number, usd: number): number => (previous.includes(index) ? 0 : usd / horizonMonths);
    const firstCopyUsdPerGiB = Float64Array.from(regions, (index, region) => {
      const directUsd = Math.min(
        copyUsd(problem.regions[index].fromOrigin),
        ...previous.map((from) => links[from][index]),
      );
      return allowed[index] ? spread(index, directUsd - fillUsd[region]) : 0;
    });
    return {
      firstCopyUsdPerGiB: Math.max(...firstCopyUsdPerGiB) > NOTABLE_USD_PER_GIB ? firstCopyUsdPerGiB : undefined,
      usdPerGiB: Float64Array.from(regions, (index, region) =>
        allowed[index] ? storageUsd[region] + spread(index, fillUsd[region]) : Infinity,
      ),
      usdPerObject: Float64Array.from(regions, (index) =>
        spread(index, readUsd + leastUsd(pricesOf(index).putRequest)),
      ),
      policy,
      targetSet,
      replicas,
      pinned: pinned.map((index) => regions.indexOf(index)),
      distinctProviders,
    };
  });
}

function fastRoutesOf(problem: Problem, regions: number[]): Pick<Relaxation, 'fastRoutes' | 'missSets'> {
  const onwardMs = fastestRoutesMs(problem);
  const missSets = [...problem.targetSets];
  const fastRoutes = problem.targetSets.map((targets) => {
    // A route misses the tightest few targets, so their number names the set.
    const byLimit = targets.toSorted((a, b) => problem.targets[a].maxMs - problem.targets[b].maxMs);
    const first = missSets.length;
    missSets.push(...range(targets.length).map((count) => byLimit.slice(0, count)));
    return problem.audiences.map(({ rttMs }) => {
      const found = { entry: [] as number[], holder: [] as number[], misses: [] as number[] };
      for (const [entry, from] of regions.entries()) {
        for (const [holder, to] of regions.entries()) {
          const missed = byLimit.findIndex((target) =>
            isWithin(rttMs[from] + onwardMs[from][to], problem.targets[target]),
          );
          if (missed < 0) continue;
          found.entry.push(entry);
          found.holder.push(holder);
          found.misses.push(first + missed);
        }
      }
      return {
        entry: Uint16Array.from(found.entry),
        holder: Uint16Array.from(found.holder),
        misses: Uint16Array.from(found.misses),
      };
    });
  });
  return { fastRoutes, missSets };
}

/** Valid for every plan whose objective is at most `ceilingUsd`. */
export function relax(problem: Problem, ceilingUsd: number): Relaxation {
  const regions = candidateRegions(problem);
  const firstOption = regions.map((index) => problem.options[problem.regions[index].options[0]]);
  // A byte leaves each site at most once on its way to a client.
  const sentGiB = sumOf(problem.audiences, ({ egressGiB }) => egressGiB);
  const sharers = sharersBy(problem, (site) => [...site.egress, ...site.transfer]);
  const mostSentGiB = (rate: Rate): number => sentGiB * sharers(rate);
  const paths = shortestPaths(
    linkPrices(problem, (rate) => leastUsd(rate, mostSentGiB(rate))),
    regions,
  );
  const { dns } = problem;
  const providerNames = [...new Set(firstOption.map(({ prices }) => prices.provider))].reverse();
  return {
    problem,
    regions,
    provider: Uint16Array.from(firstOption, ({ prices }) => providerNames.indexOf(prices.provider)),
    sites: sitesOf(problem, regions, sentGiB),
    cohorts: cohortsOf(problem, regions, ceilingUsd),
    readUsd: Float64Array.from(firstOption, ({ prices }) => leastUsd(prices.getRequest)),
    transferUsd: regions.map((holder) => Float64Array.from(regions, (entry) => paths[holder][entry])),
    ...fastRoutesOf(problem, regions),
    constantUsd: dns
      ? totalUsd([
          { rate: dns.prices.zoneMonth, quantity: 1 },
          { rate: dns.prices.geoQuery, quantity: dns.queries },
        ])
      : 0,
  };
}
