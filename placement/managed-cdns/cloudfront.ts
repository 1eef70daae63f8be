import { formatBytes, formatCount } from '../../base/format.js';
import { GiB } from '../../base/units.js';
import type { CdnTerms } from '../tariff/price-list.js';
import { bucketsFor } from './buckets.js';
import { missesOf } from './misses.js';
import { type Comparison, type Offer, tooLargeText, trafficAmounts, zoneAmounts } from './offer.js';

const allowanceText = ({ egressGiB, requests }: CdnTerms['cloudfront']['free']): string =>
  `${formatBytes(egressGiB * GiB)} and ${formatCount(Math.round(requests))} requests`;

function coveringPlans({ prices, egressGiB, requests }: Comparison): CdnTerms['cloudfront']['flatRatePlans'] {
  return prices.cdnTerms.cloudfront.flatRatePlans.filter(
    (one) => one.egressGiB >= egressGiB && one.requests >= requests,
  );
}

export function flatRateNotes(comparison: Comparison): string[] {
  if (coveringPlans(comparison).length > 0) return [];
  return [`None of CloudFront's flat-rate plans covers ${allowanceText(comparison)} a month.`];
}

/** At list prices, and under each flat-rate plan that covers the traffic. */
export function cloudFrontOffers(comparison: Comparison): { metered: Offer[]; flatRate: Offer[] } {
  const { free, largestObjectGiB } = comparison.prices.cdnTerms.cloudfront;
  // It caches the ranges of an object of any size.
  const buckets = bucketsFor(comparison, 'aws', missesOf(comparison.problem, 'cloudfront', Infinity));
  const tooLarge = missesOf(comparison.problem, 'cloudfront', largestObjectGiB);
  const drawbacks = tooLargeText(tooLarge, largestObjectGiB, comparison).map(
    (text) => `${text} can be had only in ranges`,
  );
  const traffic = trafficAmounts(comparison, 'cloudfront', free);
  return {
    metered: buckets.map(({ reading, storage, oneTime, assumption }) => ({
      name: 'CloudFront',
      monthly: [...traffic, ...reading, ...storage, ...zoneAmounts(comparison)],
      oneTime,
      assumptions: [`List prices, after a free ${allowanceText(free)} a month.`, assumption],
      drawbacks,
    })),
    flatRate: coveringPlans(comparison).flatMap((plan) =>
      buckets.map(({ reading, storage, oneTime, assumption }) => ({
        name: `CloudFront flat rate (${plan.name})`,
        monthly: [
          { rate: plan.month, quantity: 1 },
          ...reading,
          ...storage.map(({ rate, quantity }) => ({ rate, quantity: Math.max(0, quantity - plan.storageCreditGiB) })),
        ],
        oneTime,
        assumptions: [
          `The fee covers ${allowanceText(plan)} a month, and the DNS zone.`,
          assumption,
          `Its credit for ${formatCount(plan.storageCreditGiB)} GiB in S3 is ${storage.length > 0 ? '' : 'not '}counted.`,
        ],
        drawbacks: [...drawbacks, 'AWS may slow delivery after months over the allowance'],
      })),
    ),
  };
}
