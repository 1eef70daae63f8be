/** What a copy and a transfer cost in the relaxation: never more than in any plan that stays under the ceiling. */

import { sum } from '../../../base/numbers.js';
import { writesPerGiB } from '../../bill/copies.js';
import { roomUseOf } from '../../model/disks.js';
import { wireFactor } from '../../model/overhead.js';
import type { Problem, SiteOption } from '../../model/problem.js';
import { leastMeanUsd, leastUsd, meanUsd, onlyFalls } from '../../tariff/linear-prices.js';
import type { Rate } from '../../tariff/rate.js';
import { tieredUsd } from '../../tariff/tiers.js';

/** A month: about 4% of what storing it in a bucket costs. */
const NOTABLE_USD_PER_GIB = 0.001;
/** Bounding each object twice is worth its time where leaving the origin's provider costs this share of the plan. */
const NOTABLE_SHARE = 0.02;
const NEVER_USD_PER_GIB = 1e3;

export interface RelaxedCohort {
  /** By place: what a copy costs a month, its part of the move included; Infinity where there may be none. */
  usdPerGiB: Float64Array;
  usdPerObject: Float64Array;
  /** By place: how much of a disk's room each GiB takes. */
  roomWeight: Float64Array;
  /**
   * By place: what a GiB costs on top if its copy there is the first, which cannot come from another new copy.
   * Undefined where that is too little to be worth the time.
   */
  firstCopyUsdPerGiB?: Float64Array;
  /** The origin's place, where it may be the only holder. */
  origin?: number;
  /**
   * Copies between a provider's regions are cheap, but one must first cross over to it. Where that matters, this cohort
   * stands for the placements with such a copy, as their first, and `atHome` for those with none.
   */
  atHome?: RelaxedCohort;
  policy: number;
  replicas: number;
  pinned: number[];
  distinctProviders: boolean;
}

/** For a rate: how many regions may add to its pool. */
export function sharersBy(
  problem: Problem,
  ratesOf: (site: SiteOption) => (Rate | undefined)[],
): (rate: Rate) => number {
  const regions = new Map<string | undefined, Set<number>>();
  for (const site of problem.options) {
    for (const rate of ratesOf(site)) regions.set(rate?.pool, (regions.get(rate?.pool) ?? new Set()).add(site.region));
  }
  return ({ pool }) => (pool === undefined ? 1 : (regions.get(pool)?.size ?? 1));
}

/** Between the problem's regions: the least price of a GiB on any of the sender's network tiers. */
export function linkPrices(problem: Problem, usdOf: (rate: Rate, sender: SiteOption) => number): Float64Array[] {
  const links = problem.regions.map(() => new Float64Array(problem.regions.length).fill(Infinity));
  for (const site of problem.options) {
    const row = links[site.region];
    for (const [to, rate] of site.transfer.entries()) row[to] = Math.min(row[to], rate ? usdOf(rate, site) : 0);
  }
  return links;
}

/**
 * One copy of each object, `firstGiB` in all, pays a falling rate's mean price up to there, and the rest pay its mean price
 * from there to `mostGiB`. No mix of the two then pays more than the rate would charge.
 */
function copyPrices(firstGiB: number, mostGiB: number): Record<'firstUsd' | 'laterUsd', (rate?: Rate) => number> {
  const priced = (falling: (rate: Rate) => number) => (rate?: Rate) =>
    rate ? (onlyFalls(rate) ? falling(rate) : leastMeanUsd(rate, mostGiB)) : 0;
  return {
    firstUsd: priced((rate) => meanUsd(rate, firstGiB)),
    laterUsd: priced((rate) =>
      mostGiB > 1.01 * firstGiB && rate.tiers.length > 1
        ? (tieredUsd(rate.tiers, mostGiB) - tieredUsd(rate.tiers, firstGiB)) / (mostGiB - firstGiB)
        : leastUsd(rate, mostGiB),
    ),
  };
}

/** `regions` has each place's. */
export function relaxedCohorts(problem: Problem, regions: number[], ceilingUsd: number): RelaxedCohort[] {
  const { horizonMonths, originClasses } = problem;
  const factor = wireFactor(problem.overhead);
  const sites = regions.map((region) => problem.options[problem.regions[region].options[0]]);
  const catalogGiB = sum(problem.objects.sizeGiB);
  const storageSharers = sharersBy(problem, (site) => [site.prices.storageGiBMonth]);
  const storageUsd = sites.map(({ prices: { storageGiBMonth: rate } }) =>
    leastMeanUsd(rate, catalogGiB * storageSharers(rate)),
  );
  // A plan that copies more than this pays more for storage alone than the ceiling.
  const leastStorageUsd = Math.min(...storageUsd.filter((_, place) => !sites[place].origin));
  const mostCopiedGiB = factor * Math.min(catalogGiB * regions.length, ceilingUsd / leastStorageUsd || Infinity);
  const { firstUsd, laterUsd } = copyPrices(Math.min(factor * catalogGiB, mostCopiedGiB), mostCopiedGiB);
  const [laterLinks, firstLinks] = [laterUsd, firstUsd].map((usdOf) =>
    linkPrices(problem, (rate, { origin }) => (origin ? Infinity : factor * usdOf(rate))),
  );
  const fillsFrom = (isSource: (region: number) => boolean): number[] =>
    regions.map((to) =>
      Math.min(
        laterUsd(problem.regions[to].fromOrigin),
        ...laterLinks.map((row, from) => (from === to || !isSource(from) ? Infinity : row[to])),
      ),
    );
  const anyFillUsd = fillsFrom(() => true);
  const providerOf = new Map(problem.options.map(({ region, prices }) => [region, prices.provider]));
  const readUsd = Math.min(
    ...originClasses.map(({ get }) => (get ? leastUsd(get) : 0)),
    ...problem.options.map(({ prices }) => leastUsd(prices.getRequest)),
  );
  const roomUse = sites.map((site) => roomUseOf(problem, site));
  const partsUsd = sites.map((site) => writesPerGiB(site) * leastUsd(site.prices.putRequest));

  return problem.cohorts.map(({ policy, previous }) => {
    const { allowed, pinned, replicas, distinctProviders, originClass } = problem.policies[policy];
    const retrievalUsd = originClasses[originClass].retrieval?.tiers[0].usd ?? 0;
    const origin = sites.findIndex((site) => site.origin && allowed[site.region]);
    const monthly = (region: number, usd: number): number => (previous.includes(region) ? 0 : usd / horizonMonths);
    const fromOriginUsd = (region: number): number => firstUsd(problem.regions[region].fromOrigin);
    const directUsd = regions.map((region) =>
      previous.includes(region)
        ? 0
        : Math.min(fromOriginUsd(region) + retrievalUsd, ...previous.map((from) => firstLinks[from][region])),
    );
    const priced = (
      mayHold: (region: number) => boolean,
      fillUsd: number[],
    ): Required<Pick<RelaxedCohort, 'firstCopyUsdPerGiB'>> & RelaxedCohort => {
      const firstCopyUsdPerGiB = Float64Array.from(regions, (region, place) =>
        mayHold(region) ? monthly(region, directUsd[place] - fillUsd[place]) : 0,
      );
      // The origin's own is no first copy. At this price it stands in for none.
      if (origin >= 0) firstCopyUsdPerGiB[origin] = Math.max(...firstCopyUsdPerGiB);
      return {
        origin: origin >= 0 && replicas === 1 && pinned.length === 1 ? origin : undefined,
        firstCopyUsdPerGiB,
        usdPerGiB: Float64Array.from(regions, (region, place) =>
          mayHold(region) ? storageUsd[place] + monthly(region, fillUsd[place] + partsUsd[place]) : Infinity,
        ),
        usdPerObject: Float64Array.from(regions, (region, place) =>
          monthly(region, readUsd + leastUsd(sites[place].prices.putRequest)),
        ),
        roomWeight: Float64Array.from(regions, (region, place) =>
          previous.includes(region) ? roomUse[place].keptWeight : Math.min(1, roomUse[place].addedWeight),
        ),
        policy,
        replicas,
        pinned: pinned.map((region) => regions.indexOf(region)),
        distinctProviders,
      };
    };
    const whole = priced((region) => allowed[region] > 0, anyFillUsd);

    // Home is the providers that have the object, or that the origin reaches most cheaply.
    const leastDirectUsd = Math.min(...directUsd.filter((_, place) => !sites[place].origin));
    const nearest = regions.filter((_, place) => !sites[place].origin && directUsd[place] === leastDirectUsd);
    const homeProviders = new Set([...nearest, ...previous].map((region) => providerOf.get(region)));
    const isHome = (region: number): boolean =>
      problem.regions[region].isOrigin === true || homeProviders.has(providerOf.get(region));
    const hasCopy = previous.some((region) => !problem.regions[region].isOrigin);
    const crossingUsd = Float64Array.from(regions, (region, place) => {
      if (isHome(region) || !allowed[region]) return NEVER_USD_PER_GIB;
      const links = firstLinks.map((row, from) => (isHome(from) ? row[region] : Infinity));
      const usd = Math.min(fromOriginUsd(region), ...links) + (hasCopy ? 0 : retrievalUsd);
      return monthly(region, usd - anyFillUsd[place]);
    });
    const mostCrossingUsd = Math.max(0, ...crossingUsd.filter((usd) => usd < NEVER_USD_PER_GIB));
    if (mostCrossingUsd * catalogGiB <= NOTABLE_SHARE * ceilingUsd) {
      const isNotable = Math.max(...whole.firstCopyUsdPerGiB) > NOTABLE_USD_PER_GIB || retrievalUsd > 0;
      return isNotable ? whole : { ...whole, firstCopyUsdPerGiB: undefined };
    }
    const home = [...new Set(regions)].filter((region) => allowed[region] && isHome(region));
    const canStayHome =
      home.length >= replicas &&
      pinned.every(isHome) &&
      (!distinctProviders || new Set(home.map((region) => providerOf.get(region))).size > 1);
    const atHome = canStayHome ? priced((region) => home.includes(region), fillsFrom(isHome)) : undefined;
    return { ...whole, origin: undefined, firstCopyUsdPerGiB: crossingUsd, atHome };
  });
}
