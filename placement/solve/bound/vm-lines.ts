/** A site's VMs cost a staircase in its traffic. The duals use a line under it, whose slope is one more multiplier. */

import { leastBy } from '../../../base/numbers.js';
import { atLeast, loadOf, vmMonthlyUsd } from '../../bill/vms.js';
import type { Problem, SiteOption } from '../../model/problem.js';
import { leastUsd } from '../../tariff/linear-prices.js';

export interface VmOffer {
  usd: number;
  /** What one VM can send in a month, if requests cost nothing. */
  sentGiB: number;
}

export function vmOffers(problem: Problem, site: SiteOption): VmOffer[] {
  const { peakMbps, peakVcpus } = loadOf(problem, 1, 0);
  return site.prices.vmTypes.map((type) => ({
    usd: vmMonthlyUsd(problem, atLeast(problem, site), type, leastUsd),
    sentGiB: Math.min(type.sustainedMbps / peakMbps, type.vcpus / peakVcpus),
  }));
}

/** No line steeper than this stays under the staircase. */
export function steepestUsdPerGiB(offers: readonly VmOffer[]): number {
  return Math.min(...offers.map(({ usd, sentGiB }) => usd / sentGiB));
}

/** The VM at which a line of this slope touches the staircase. */
export function touching(offers: readonly VmOffer[], usdPerGiB: number): VmOffer {
  return leastBy(offers, ({ usd, sentGiB }) => usd - usdPerGiB * sentGiB) as VmOffer;
}
