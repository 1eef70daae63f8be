/** Replies of the Hetzner Cloud API, v1, and the prices in them. Amounts are in the account's currency. */

import { z } from 'zod';
import { GiB } from '../../../base/units.js';
import type { PriceKey } from '../../tariff/price-key.js';
import type { Tier } from '../../tariff/tiers.js';
import { roundPrice } from '../../tariff/tiers.js';
import type { DiskRegion } from '../common/disk-site.js';
import { hourTiers } from '../common/disk-site.js';
import type { Quote } from '../common/quote.js';
import { NotListed, positiveUsd } from '../common/quote.js';

/** Hetzner promises no rate, and says to expect 300 to 500 Mbit/s. */
const SUSTAINED_MBPS = 300;
/** It states no limit for a shared vCPU either, so half of one is assumed. */
const SHARED_VCPU = 0.5;
/** Its TB is 2^40 bytes, as its allowances show. */
const GIB_PER_TB = 1024;

const amount = z.object({ net: z.coerce.number() });

const serverType = z.object({
  name: z.string(),
  architecture: z.string(),
  cores: z.number().positive(),
  cpu_type: z.string(),
  memory: z.number().positive(),
  disk: z.number().positive(),
  locations: z.array(z.object({ name: z.string(), available: z.boolean(), deprecation: z.unknown() })),
});
export type ServerType = z.infer<typeof serverType>;

export const serverTypesPage = z.object({
  // An empty list would mark every type as withdrawn.
  server_types: z.array(serverType).min(1),
  meta: z.object({ pagination: z.object({ next_page: z.int().nullable() }) }).optional(),
});

export const serverPrice = z.object({
  location: z.string(),
  included_traffic: z.number().nonnegative(),
  price_monthly: amount,
  price_per_tb_traffic: amount,
});

/** Server types list prices too, but name no currency and may be another account's. Every amount is read from here. */
export const pricingReply = z.object({
  pricing: z.object({
    currency: z.string(),
    server_types: z.array(z.object({ name: z.string(), prices: z.array(serverPrice) })).min(1),
    volume: z.object({ price_per_gb_month: amount }),
    primary_ips: z.array(
      z.object({ type: z.string(), prices: z.array(z.object({ location: z.string(), price_monthly: amount })) }),
    ),
  }),
});
export type Pricing = z.infer<typeof pricingReply>['pricing'];

export function hetznerVmType(
  type: Pick<ServerType, 'name' | 'architecture' | 'cores' | 'cpu_type' | 'memory' | 'disk'>,
  includedGiB: number,
  canBeOrdered: boolean,
): Omit<DiskRegion['vmTypes'][0], 'hour'> {
  return {
    name: type.name,
    arch: type.architecture === 'arm' ? 'arm64' : 'x64',
    vcpus: type.cores * (type.cpu_type === 'dedicated' ? 1 : SHARED_VCPU),
    memoryGiB: type.memory,
    sustainedMbps: SUSTAINED_MBPS,
    diskGiB: Math.floor((type.disk * 1e9) / GiB),
    includedGiB,
    ...(!canBeOrdered && { unavailable: true }),
  };
}

export function overageTiers(usdPerTB: number): Tier[] {
  return [{ from: 0, usd: roundPrice(usdPerTB / GIB_PER_TB) }];
}

function quoteVm(type: ServerType | undefined, location: string, { server_types }: Pricing): Quote {
  const price = server_types.find(({ name }) => name === type?.name)?.prices.find((one) => one.location === location);
  if (!type || !price) throw new NotListed();
  // A retired type keeps its low price in the list.
  const offer = type.locations.find(({ name }) => name === location);
  return {
    tiers: hourTiers(positiveUsd(price.price_monthly.net, type.name)),
    vmType: hetznerVmType(type, price.included_traffic / GiB, offer?.available === true && !offer.deprecation),
  };
}

export function quoteHetzner({ scope, item, detail }: PriceKey, types: ServerType[], pricing?: Pricing): Quote {
  if (!pricing) throw new Error("Hetzner's server types name no currency: add the reply of GET /v1/pricing");
  if (pricing.currency !== 'USD') {
    throw new Error(
      `this Hetzner account is priced in ${pricing.currency}, not USD. Use a USD account's token, or keep Hetzner's old prices and correct them in prices.overrides`,
    );
  }
  const location = scope.split(':')[1];
  const here = (price: { location: string }): boolean => price.location === location;
  switch (item) {
    case 'vm':
      return quoteVm(
        types.find(({ name }) => name === detail),
        location,
        pricing,
      );
    case 'disk':
      return { tiers: [{ from: 0, usd: positiveUsd(pricing.volume.price_per_gb_month.net, 'a volume') }] };
    case 'ip': {
      const price = pricing.primary_ips.find(({ type }) => type === 'ipv4')?.prices.find(here);
      return { tiers: hourTiers(positiveUsd(price?.price_monthly.net, 'an IPv4 address')) };
    }
    default: {
      const listed = pricing.server_types.flatMap(({ prices }) =>
        prices.filter(here).map((one) => one.price_per_tb_traffic.net),
      );
      return { tiers: overageTiers(positiveUsd(listed.length > 0 ? Math.max(...listed) : undefined, 'traffic')) };
    }
  }
}
