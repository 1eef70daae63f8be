/** Which SKU of Google's catalog holds each price. docs/prices.md says which were checked on real records. */

import { sharedPool } from '../../tariff/pools.js';
import type { PriceKey } from '../../tariff/price-key.js';
import { Service } from '../../tariff/price-key.js';
import type { PriceList } from '../../tariff/price-list.js';
import type { VmType } from '../../tariff/rate.js';
import { roundPrice } from '../../tariff/tiers.js';
import { exactlyOne, NotListed, type Quote, quoteOf } from '../common/quote.js';
import { STANDARD_TIER } from './listing.js';
import { type Sku, skuPrice } from './skus.js';

interface Wanted {
  group: string;
  unit: string;
  /** Place names in descriptions are irregular, so the region comes from `serviceRegions`. None for a global SKU. */
  region?: string;
  /** Patterns over the whole description, best first. The first that matches at all must match exactly one SKU. */
  descriptions: string[];
}

/** Google renamed "Egress" in its descriptions, and both are met. */
const OUT = '(Data Transfer Out|Egress)';

const PREMIUM_DESTINATIONS: Record<string, string[]> = {
  africa: ['Africa'],
  asia: ['APAC', 'APAC ?\\(Excl.*'],
  'central-america': ['Central America'],
  china: ['China'],
  europe: ['Western Europe', 'EMEA'],
  indonesia: ['Indonesia'],
  korea: ['(South )?Korea'],
  'middle-east': ['Middle East'],
  'north-america': ['Americas'],
  oceania: ['Australia'],
  'saudi-arabia': ['Saudi Arabia'],
  'south-america': ['South America'],
};

/** Google's page prices none of these above Australia, and the names of their SKUs are the least certain. */
const BOUNDED_BY_AUSTRALIA = new Set([
  'africa',
  'central-america',
  'indonesia',
  'korea',
  'middle-east',
  'saudi-arabia',
  'south-america',
]);

const BUCKET_DESTINATIONS: Record<string, string> = {
  asia: 'APAC',
  china: 'China',
  oceania: 'Australia',
  worldwide: 'Worldwide Destinations.*',
};

/** Each area's name, and its name in older SKUs. */
const BUCKET_AREAS: Record<string, string> = {
  africa: 'Africa',
  asia: '(Asia|APAC)',
  europe: '(Europe|EU)',
  indonesia: 'Indonesia',
  'latin-america': '(Latin America|SA)',
  'middle-east': 'Middle East',
  'north-america': '(North(ern)? America|NA)',
  oceania: '(Oceania|AU)',
};

/** Prices from one reading of the catalog. */
export class GcpCatalog {
  private readonly byGroup = new Map<string, Sku[]>();

  constructor(skus: Iterable<Sku>) {
    for (const sku of skus) {
      const { resourceGroup, usageType } = sku.category;
      if (usageType !== 'OnDemand') continue;
      if (!this.byGroup.has(resourceGroup)) this.byGroup.set(resourceGroup, []);
      this.byGroup.get(resourceGroup)?.push(sku);
    }
  }

  quote({ scope, item, detail }: PriceKey, { regions }: Pick<PriceList, 'regions'>): Quote {
    if (scope === Service['cloud-storage'])
      return item === 'egress' ? this.download(detail) : this.bucketTransfer(detail);
    const region = scope.slice('gcp:'.length);
    const find = (group: string, unit: string, description: string, where?: string): Quote =>
      this.find({ group, unit, region: where, descriptions: [description] }).quote;
    switch (item) {
      case 'storage':
        return find(
          'RegionalStorage',
          'GiBy.mo',
          '(Standard|Regional) Storage (?!.*(Dual|Multi)-region|.*Autoclass).+',
          region,
        );
      case 'put':
        return find('RegionalOps', 'count', 'Regional Standard Class A Operations');
      case 'get':
        return find('RegionalOps', 'count', 'Regional Standard Class B Operations');
      case 'disk':
        return find('SSD', 'GiBy.mo', 'Balanced PD Capacity( in .+)?', region);
      case 'ip':
        return find('IpAddress', 'h', 'External IP Charge on a Standard VM');
      case 'egress':
        return detail === STANDARD_TIER ? this.standardEgress(region) : this.premiumEgress(region, detail);
      case 'vm': {
        const type = regions[scope].vmTypes.find(({ name }) => name === detail);
        if (type) return this.vmHour(region, type);
      }
    }
    throw new NotListed();
  }

  /** A shared-core type is billed for the fraction of a core that it sustains. */
  vmHour(region: string, { name, vcpus, memoryGiB }: Pick<VmType, 'name' | 'vcpus' | 'memoryGiB'>): Quote {
    const series = `${/^\w*/.exec(name)?.[0]}( AMD| Arm| Predefined)? Instance`;
    const core = this.find({ group: 'CPU', unit: 'h', region, descriptions: [`${series} Core running in .+`] }).quote;
    const ram = this.find({
      group: 'RAM',
      unit: 'GiBy.h',
      region,
      descriptions: [`${series} Ram running in .+`],
    }).quote;
    const usd = roundPrice(vcpus * core.tiers[0].usd + memoryGiB * ram.tiers[0].usd);
    return { tiers: [{ from: 0, usd }], date: core.date };
  }

  private standardEgress(region: string): Quote {
    const descriptions = [
      `Network Standard (Internet ${OUT}|${OUT} to Internet) from .+`,
      `Network Internet Standard Tier ${OUT} from .+`,
    ];
    return this.pooled({ group: 'StandardInternetEgress', unit: 'GiBy', region, descriptions }, STANDARD_TIER);
  }

  private premiumEgress(region: string, destination: string): Quote {
    const to = (names: string[] = []): Quote => {
      const descriptions = names.map((name) => `Network Internet ${OUT} from .+ to ${name}`);
      return this.pooled({ group: 'PremiumInternetEgress', unit: 'GiBy', region, descriptions }, destination);
    };
    try {
      return to(PREMIUM_DESTINATIONS[destination]);
    } catch (error) {
      if (!(error instanceof NotListed && BOUNDED_BY_AUSTRALIA.has(destination))) throw error;
      const estimated = 'no SKU names this destination, so the rate to Australia is used';
      return { ...to(PREMIUM_DESTINATIONS.oceania), estimated };
    }
  }

  private download(destination: string): Quote {
    const descriptions = [`Download ${BUCKET_DESTINATIONS[destination]}`];
    return this.find({ group: 'PremiumInternetEgress', unit: 'GiBy', descriptions }).quote;
  }

  private bucketTransfer(route: string): Quote {
    const [from, to] = route.split(' to ').map((area) => BUCKET_AREAS[area]);
    const areas = from === to ? `within ${from}` : `between (${from} and ${to}|${to} and ${from})`;
    const names = ['Network Data Transfer GCP Inter Region', '(Inter-region )?GCP Storage (egress|Data Transfer)'];
    const descriptions = names.map((name) => `${name} ${areas}`);
    return this.find({ group: 'InterregionEgress', unit: 'GiBy', descriptions }).quote;
  }

  /** Google counts usage by SKU, so the regions of one SKU share its tiers. */
  private pooled(wanted: Wanted, detail: string): Quote {
    const { sku, quote } = this.find(wanted);
    const regionIds = sku.serviceRegions.map((region) => `gcp:${region}`);
    return { ...quote, pool: sharedPool(regionIds, 'egress', detail) };
  }

  private find({ group, unit, region, descriptions }: Wanted): { sku: Sku; quote: Quote } {
    const local = (this.byGroup.get(group) ?? []).filter((sku) => !region || sku.serviceRegions.includes(region));
    const matches = descriptions
      .map((pattern) => new RegExp(`^${pattern}$`, 'i'))
      .map((pattern) => local.filter(({ description }) => pattern.test(description)))
      .find((found) => found.length > 0);
    const sku = exactlyOne(matches ?? [], ({ skuId }) => skuId);
    const date = sku.pricingInfo.at(-1)?.effectiveTime?.slice(0, 10);
    return { sku, quote: { ...quoteOf(sku.skuId, skuPrice(sku), unit), date } };
  }
}
