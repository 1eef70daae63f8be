import { HOURS_PER_MONTH } from '../../base/units.js';
import { destinationOf } from '../tariff/destinations.js';
import type { CdnTerms } from '../tariff/price-list.js';
import type { Rate } from '../tariff/rate.js';
import { bucketsFor } from './buckets.js';
import { missesOf } from './misses.js';
import { type Comparison, type Offer, tooLargeText, trafficAmounts, zoneAmounts } from './offer.js';

function fillRate(rates: CdnTerms['cloud-cdn']['fillGiB'], from: string, to: string): Rate {
  if (from !== to) return rates.betweenAreas;
  return ['north-america', 'europe'].includes(to) ? rates.withinNorthAmericaOrEurope : rates.withinAnotherArea;
}

export function cloudCdnOffers(comparison: Comparison): Offer[] {
  const { problem, prices, network } = comparison;
  const { largestCachedGiB, forwardingRuleHour, fillGiB } = prices.cdnTerms['cloud-cdn'];
  const misses = missesOf(problem, 'cloud-cdn', largestCachedGiB);
  return bucketsFor(comparison, 'gcp', misses).map(({ region, reading, storage, oneTime, assumption }) => {
    const from = destinationOf('cloud-cdn', network.region(region).country);
    return {
      name: 'Cloud CDN',
      monthly: [
        ...trafficAmounts(comparison, 'cloud-cdn'),
        ...misses.byArea.map(({ area, filledGiB }) => ({ rate: fillRate(fillGiB, from, area), quantity: filledGiB })),
        { rate: forwardingRuleHour, quantity: HOURS_PER_MONTH },
        ...reading,
        ...storage,
        ...zoneAmounts(comparison),
      ],
      oneTime,
      assumptions: [
        "List prices, with cache fill and the load balancer's forwarding rule. It has no free allowance.",
        assumption,
      ],
      drawbacks: tooLargeText(misses, largestCachedGiB, comparison).map((text) => `it does not cache ${text}`),
    };
  });
}
