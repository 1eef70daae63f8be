import type { DnsPrices, ManagedCdnPrices } from '../../placement/tariff/price-list.js';
import type { Rate } from '../../placement/tariff/rate.js';
import { namedTiers, readFeed } from './aws-feeds.js';
import { flatRate, mapValues, type PriceFiles, requirePrice } from './inputs.js';

const CLOUDFRONT_TIERS = [
  'First 10 TB',
  'Next 40 TB',
  'next 100 TB',
  'Next 350 TB',
  'next 524 TB',
  'Next 4 PB',
  'Over 5 PB',
];

const CLOUDFRONT_LOCATIONS = {
  africa: 'South Africa',
  asia: 'Asia Pacific',
  canada: 'Canada',
  europe: 'EU',
  india: 'India',
  japan: 'Japan',
  'middle-east': 'Middle East',
  oceania: 'Australia',
  'south-america': 'South America',
  'united-states': 'United States',
};

export function route53(files: PriceFiles): DnsPrices {
  const feed = readFeed(files, 'route53');
  const metrics = { ...feed.Any, ...feed[''] };
  const usd = (metric: string): number => requirePrice(metrics[metric], metric);
  const flat = (metric: string): Rate => flatRate(usd(metric), 'aws-route53');
  return {
    zoneMonth: flat('DNS Zone first 25'),
    geoQuery: {
      tiers: [
        { from: 0, usd: usd('Query Geo DNS External first 1B') },
        { from: 1e9, usd: usd('Query Geo DNS External over 1B') },
      ],
      source: 'aws-route53',
    },
    healthCheckMonth: {
      aws: flat('Basic Health checks AWS per Mo'),
      gcp: flat('Basic Health checks External Non AWS per Mo'),
    },
  };
}

export function cloudFront(files: PriceFiles): Record<string, ManagedCdnPrices> {
  const metrics = readFeed(files, 'cloudfront')[''];
  const source = 'aws-cloudfront';
  return mapValues(CLOUDFRONT_LOCATIONS, (location) => ({
    egressGiB: {
      tiers: namedTiers(CLOUDFRONT_TIERS, (tier) => metrics[`Regional DT from ${location} to Internet ${tier}`]),
      source,
    },
    request: flatRate(requirePrice(metrics[`Request HTTPS Methods from ${location}`], location), source),
  }));
}
