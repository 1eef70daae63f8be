/** Replies of the Linode API, v4, and the prices in them. It bills in US dollars only. */

import { z } from 'zod';
import { GiB, HOURS_PER_MONTH } from '../../../base/units.js';
import type { PriceKey } from '../../tariff/price-key.js';
import { roundPrice } from '../../tariff/tiers.js';
import { hourTiers } from '../common/disk-site.js';
import type { Quote } from '../common/quote.js';
import { NotListed, positiveUsd } from '../common/quote.js';

/** Linode asks that a shared vCPU stay under 80% on average. */
const SHARED_VCPU = 0.8;
/** Its traffic is in GB, taken as 10^9 bytes: if it means GiB, the bill is 7% too high there, never too low. */
const GIB_PER_GB = 1e9 / GiB;

const price = z.object({ hourly: z.number().nullish(), monthly: z.number().nullish() });

/** A VM type, a kind of volume or a kind of traffic. Only a VM type has the optional fields. */
const product = z.object({
  id: z.string(),
  price,
  region_prices: z.array(price.extend({ id: z.string() })),
  transfer: z.number().nonnegative(),
  class: z.string().optional(),
  vcpus: z.number().optional(),
  memory: z.number().optional(),
  disk: z.number().optional(),
  network_out: z.number().optional(),
  successor: z.string().nullish(),
});
export type LinodeProduct = z.infer<typeof product>;

/** An empty list would mark every type as withdrawn. */
export const productsPage = z.object({ data: z.array(product).min(1), pages: z.int().default(1) });

export function productId({ item, detail }: PriceKey): string {
  return item === 'vm' ? detail : item === 'disk' ? 'volume' : 'network_transfer';
}

export function quoteLinode(key: PriceKey, products: readonly LinodeProduct[]): Quote {
  const { scope, item } = key;
  const id = productId(key);
  const found = products.findLast((one) => one.id === id);
  if (!found) throw new NotListed();
  const { hourly, monthly } = found.region_prices.find((one) => `linode:${one.id}` === scope) ?? found.price;
  if (item === 'disk') return { tiers: [{ from: 0, usd: positiveUsd(monthly, id) }] };
  // For traffic, `hourly` is the price of a GB.
  if (item !== 'vm') return { tiers: [{ from: 0, usd: roundPrice(positiveUsd(hourly, id) / GIB_PER_GB) }] };

  const { vcpus, memory, disk, network_out: sustainedMbps } = found;
  if (!vcpus || !memory || !disk || !sustainedMbps) throw new Error(`${id} lacks its CPUs, memory, disk or port`);
  return {
    // A type with no monthly cap pays for every hour.
    tiers: hourTiers(positiveUsd(monthly ?? (hourly ?? 0) * HOURS_PER_MONTH, id)),
    vmType: {
      name: id,
      arch: 'x64',
      vcpus: roundPrice(vcpus * (found.class === 'dedicated' ? 1 : SHARED_VCPU)),
      memoryGiB: memory / 1024,
      sustainedMbps,
      diskGiB: disk / 1024,
      includedGiB: roundPrice(found.transfer * GIB_PER_GB),
      ...(found.successor && { unavailable: true }),
    },
  };
}
