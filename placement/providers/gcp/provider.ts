import { destinationOf } from '../../tariff/destinations.js';
import { entriesByName, entryOf, Service } from '../../tariff/price-key.js';
import { bucketSiteEntries } from '../common/bucket-site.js';
import type { Provider } from '../common/provider.js';
import { cloudDns } from './cloud-dns.js';
import { gcpFeed } from './feed.js';
import type { GcpRegionPrices } from './listing.js';
import { gcpRegion, STANDARD_TIER } from './listing.js';

const areaOf = (country: string): string => destinationOf('bucket-transfer', country);

/** Sites are in networks of their own, and Google bills what goes between their public addresses as internet egress. */
export const gcp: Provider<GcpRegionPrices> = {
  name: 'gcp',
  title: 'Google Cloud',
  listing: gcpRegion,
  entries: (id, region) => [
    ...bucketSiteEntries(id, region),
    ...entryOf(id, 'egress', region.standardEgressGiB, STANDARD_TIER),
    ...entriesByName(id, 'egress', region.premiumEgressGiB),
  ],
  sitePrices: ({ premiumEgressGiB: _premium, standardEgressGiB: _standard, ...region }) => ({
    ...region,
    diskType: 'pd-balanced',
  }),
  networkTiers: (region) => (region.standardEgressGiB ? ['premium', 'standard'] : ['premium']),
  egressGiB: (from, tier, country) =>
    tier === 'standard' ? from.standardEgressGiB : from.premiumEgressGiB[destinationOf('premium-tier', country)],
  describeTier: (tier) =>
    tier === 'standard'
      ? { name: 'Standard Tier', byDestination: false }
      : { name: 'Premium Tier', byDestination: true },
  buckets: {
    scheme: 'gs',
    transferGiB: (from, country, to, { cloudStorage }) =>
      to.provider === from.provider
        ? cloudStorage.transferGiB[areaOf(country)]?.[areaOf(to.country)]
        : cloudStorage.egressGiB[destinationOf('bucket-egress', to.country)],
    isChargedIn: (country, { scope, item, detail }) =>
      scope === Service['cloud-storage'] && (item === 'egress' || detail.startsWith(`${areaOf(country)} to `)),
  },
  dns: cloudDns,
  feed: gcpFeed,
};
