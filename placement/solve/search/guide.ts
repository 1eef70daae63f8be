/** What a search carries from one layout to the next: the prices and fleets that suited the last one. */

import type { PoolUsage } from '../../bill/charges.js';
import { marginalUsd } from '../../bill/charges.js';
import type { Fleet } from '../../bill/fleets.js';
import { overageUsd } from '../../bill/fleets.js';
import type { Problem, SiteOption } from '../../model/problem.js';

export interface Guide {
  /** By target: the price on a slow request. */
  missUsd: number[];
  pools: PoolUsage;
  /** By the name of a limit. */
  limitUsd: ReadonlyMap<string, number>;
  /** By option, for disk sites. */
  fleets: ReadonlyMap<number, Fleet>;
  /** What the bill has beyond the placer's straight-line prices, such as the dearer first tiers. */
  unpricedUsd: number;
}

export function emptyGuide({ targets }: Problem): Guide {
  return { missUsd: targets.map(() => 0), pools: new Map(), limitUsd: new Map(), fleets: new Map(), unpricedUsd: 0 };
}

/** What it costs a site to send one more GiB to an audience, its port and its included traffic counted. */
export function egressUsdOf(site: SiteOption, audience: number, { pools, limitUsd }: Guide): number {
  const { allowancePool, contentDisk } = site.prices;
  if (!contentDisk) return marginalUsd(site.egress[audience], pools);
  const trafficUsd = allowancePool
    ? (limitUsd.get(`pool ${allowancePool}`) ?? overageUsd(site))
    : marginalUsd(site.egress[audience], pools);
  return trafficUsd + (limitUsd.get(`port ${site.id}`) ?? 0) + (limitUsd.get(`cpu ${site.id}`) ?? 0);
}
