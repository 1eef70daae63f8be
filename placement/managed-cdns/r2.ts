import { copyOutAmounts } from './buckets.js';
import { missesOf } from './misses.js';
import { type Comparison, type Offer, readsOf, tooLargeText } from './offer.js';

/** Cloudflare bills operations in whole millions. */
const roundedUp = (operations: number): number => Math.ceil(operations / 1e6) * 1e6;

export function r2Offer(comparison: Comparison): Offer {
  const { problem, prices, libraryGiB } = comparison;
  const { largestCachedGiB, storageGiBMonth, putRequest, getRequest } = prices.cdnTerms.r2;
  // Its price is the same everywhere, so it has no areas of its own to count caches by.
  const misses = missesOf(problem, 'cloudfront', largestCachedGiB);
  return {
    name: 'Cloudflare R2',
    monthly: [
      { rate: storageGiBMonth, quantity: libraryGiB },
      { rate: getRequest, quantity: roundedUp(readsOf(misses)) },
    ],
    oneTime: [...copyOutAmounts(comparison), { rate: putRequest, quantity: roundedUp(problem.objects.count) }],
    assumptions: [
      "A copy of the library in one R2 bucket, behind Cloudflare's free cache. Egress and DNS are free.",
      'Its storage, its reads and the first copy are counted, after the free allowances.',
    ],
    drawbacks: [
      ...tooLargeText(misses, largestCachedGiB, comparison).map(
        (text) => `${text} would come uncached from the bucket's one location`,
      ),
      "the domain's DNS must be at Cloudflare",
    ],
  };
}
