/** Where new copies come from: the cheapest source that has the object, which may be a copy just made. */

import { wireFactor } from '../model/overhead.js';
import type { Problem, SiteOption } from '../model/problem.js';
import type { Rate } from '../tariff/rate.js';

export interface Copy {
  /** Undefined for the origin. */
  from: SiteOption | undefined;
  to: SiteOption;
}

/** Undefined where no provider bills the bytes. */
export function copyRate(problem: Problem, from: SiteOption | undefined, to: SiteOption): Rate | undefined {
  return from ? (from.transfer[to.region] ?? from.withinSite) : problem.regions[to.region].fromOrigin;
}

/** What a meter counts for each GiB that is copied. */
export function copyFactor(problem: Problem, from: SiteOption | undefined): number {
  return from ? wireFactor(problem.overhead) : 1;
}

function usdPerGiB(problem: Problem, from: SiteOption | undefined, to: SiteOption): number {
  return copyRate(problem, from, to)?.tiers[0].usd ?? 0;
}

/** By the first tier's price. A site wins a tie with the origin, which has other work to do. */
export function cheapestSource(
  problem: Problem,
  to: SiteOption,
  holders: readonly SiteOption[],
): SiteOption | undefined {
  let best: SiteOption | undefined;
  let leastUsd = usdPerGiB(problem, undefined, to);
  for (const holder of holders) {
    if (holder.origin || holder.region === to.region) continue;
    const usd = usdPerGiB(problem, holder, to);
    if (usd < leastUsd || (usd === leastUsd && !best)) [best, leastUsd] = [holder, usd];
  }
  return best;
}

/**
 * The copies that bring an object from `holders` and the origin to `targets`, the cheapest first. Among sites of equal
 * price the one that has sent least wins, so they form a chain, and no site's link has to carry the object many times.
 */
export function copiesFor(problem: Problem, holders: readonly SiteOption[], targets: readonly SiteOption[]): Copy[] {
  const sources = [...holders];
  const waiting = targets.filter((target) => !holders.some(({ region }) => region === target.region));
  const copies: Copy[] = [];
  if (waiting.length === 0) return copies;
  const sent = new Map<SiteOption | undefined, number>();
  const sentBy = (site?: SiteOption): number => sent.get(site) ?? 0;
  while (waiting.length > 0) {
    const offers = waiting.map((to) => ({ from: cheapestSource(problem, to, sources), to }));
    const usd = offers.map(({ from, to }) => usdPerGiB(problem, from, to));
    const next = usd.indexOf(Math.min(...usd));
    copies.push(offers[next]);
    sent.set(offers[next].from, sentBy(offers[next].from) + 1);
    sources.push(...waiting.splice(next, 1));
    if (waiting.length > 0) sources.sort((a, b) => sentBy(a) - sentBy(b));
  }
  return copies;
}

/** The previous plan's sites in these regions. One that stays is changed to its new tier before it sends. */
export function deployedSites(
  problem: Problem,
  regions: readonly number[],
  planned: readonly SiteOption[],
): SiteOption[] {
  return regions.flatMap((region) => {
    const deployed = problem.regions[region].deployed;
    return planned.find((site) => site.region === region) ?? (deployed ? problem.options[deployed.option] : []);
  });
}

export function writesPerGiB({ prices }: SiteOption): number {
  return prices.writesPerGiB ?? 0;
}
