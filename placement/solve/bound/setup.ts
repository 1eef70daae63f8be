/** Where the bound starts: the typical prices of a problem, from the best plan so far. */

import { sumOf } from '../../../base/numbers.js';
import { HOURS_PER_MONTH } from '../../../base/units.js';
import { monthlyCharges, totalUsd } from '../../bill/charges.js';
import type { Counted, Problem } from '../../model/problem.js';
import type { Assessment } from '../search/assess.js';
import type { Scale } from './clients.js';
import type { Guess, Outlook } from './dual-point.js';

/** All that the bound takes from a plan. It will hold for the plans that cost no more than `ceilingUsd`. */
export interface Setup extends Guess {
  ceilingUsd: number;
  scale: Scale;
}

/** Between buckets. Only a plan whose links are far cheaper gets a scale of its own. */
const USUAL_USD_PER_GIB = 0.02;
const USUAL_COPY_USD_PER_GIB = 0.025;
/** From this share of a bill on, it is storage that buys latency. */
const MOSTLY_COPIES = 0.28;
/**
 * In multiples of the plan: the most that all of a target's requests are worth at first. A poor layout overstates it, and
 * the search recovers from too low a guess far better than from too high a one.
 */
const MOST_FIRST_SLOWNESS = { buckets: 1, disks: 8 };

function linkUsd({ evaluation, limitUsd, usd }: Assessment, allGiB: number): number {
  const links = evaluation.usage.sites
    .filter(({ site }) => !site.origin)
    .map(({ site }) => {
      const rates = [...site.transfer, ...site.egress].flatMap((rate) => rate?.tiers[0].usd ?? []);
      return rates.reduce((least, rate) => Math.min(least, rate), Infinity) + (limitUsd.get(`port ${site.id}`) ?? 0);
    });
  const median = links.sort((a, b) => a - b)[(links.length - 1) >> 1];
  return median > 0.4 * USUAL_USD_PER_GIB
    ? USUAL_USD_PER_GIB
    : Math.min(USUAL_USD_PER_GIB, Math.max(median, (0.1 * usd) / allGiB, 1e-9));
}

function copyUsd({ evaluation: { usage }, limitUsd, usd }: Assessment): number {
  if (!usage.sites.some(({ site }) => site.prices.contentDisk)) return USUAL_COPY_USD_PER_GIB;
  const storedGiB = sumOf(usage.sites, ({ site, storedGiB }) => (site.origin ? 0 : storedGiB)) || 1;
  const storedUsd = sumOf(usage.sites, ({ site, storedGiB }) => {
    const roomUsd = limitUsd.get(`volume ${site.id}`) ?? limitUsd.get(`disk ${site.id}`) ?? 0;
    return storedGiB * (site.prices.storageGiBMonth.tiers[0].usd + roomUsd);
  });
  return Math.min(10, Math.max(storedUsd, 0.2 * usd, 1e-9) / storedGiB);
}

/** The same scale, at other prices for slowness. */
export function withMissPrices(
  problem: Problem,
  scale: Omit<Scale, 'usdPerRequest' | 'slowUsdPerGiB'>,
  missUsd: readonly number[],
): Scale {
  const requests = sumOf(problem.audiences, (audience) => audience.requests) || 1;
  const allGiB = sumOf(problem.audiences, ({ egressGiB }) => egressGiB) || 1;
  const slowUsd = (count: Counted): number => {
    const own = [...problem.targets.entries()].filter(([, target]) => target.count === count);
    const pricedUsd = sumOf(own, ([at, { total }]) => missUsd[at] * total);
    return own.length > 0 ? Math.max(0.3 * scale.planUsd, pricedUsd) : 0;
  };
  return {
    ...scale,
    usdPerRequest: Math.max(slowUsd('requests'), 0.001 * scale.planUsd, 1e-9) / requests,
    slowUsdPerGiB: slowUsd('bytes') / allGiB,
  };
}

function scaleOf(problem: Problem, plan: Assessment): Scale {
  const allGiB = sumOf(problem.audiences, ({ egressGiB }) => egressGiB) || 1;
  const siteUsd = Math.min(
    ...problem.options.map(({ prices, origin }) =>
      origin ? Infinity : HOURS_PER_MONTH * (prices.vmTypes[0].hour.tiers[0].usd + prices.addressHour.tiers[0].usd),
    ),
  );
  const scale = {
    usdPerGiB: linkUsd(plan, allGiB),
    copyUsdPerGiB: copyUsd(plan),
    siteUsd: siteUsd + 1,
    planUsd: plan.usd,
  };
  return withMissPrices(problem, scale, plan.missUsd);
}

function outlookFor({ usd, evaluation }: Assessment): Outlook {
  if (evaluation.usage.sites.some(({ site }) => site.prices.contentDisk)) return 'both';
  const storageUsd = totalUsd(monthlyCharges(evaluation.usage).filter(({ item }) => item === 'storage'));
  return storageUsd > MOSTLY_COPIES * usd ? 'objects' : 'sites';
}

export function setupFor(problem: Problem, plan: Assessment, ceilingUsd: number): Setup {
  const { targets } = problem;
  const outlook = outlookFor(plan);
  const mostUsd = MOST_FIRST_SLOWNESS[outlook === 'both' ? 'disks' : 'buckets'] * plan.usd;
  const known = targets.map(({ total }, target) => Math.min(plan.missUsd[target], mostUsd / total) || 0);
  const scale = scaleOf(problem, { ...plan, missUsd: known });
  const missUsd = targets.map(
    ({ count }, target) =>
      known[target] || (count === 'bytes' ? scale.slowUsdPerGiB : scale.usdPerRequest) / targets.length,
  );
  return { ceilingUsd, scale, outlook, missUsd, limitUsd: plan.limitUsd };
}
