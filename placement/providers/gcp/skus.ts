/** Records of the Cloud Billing Catalog API, v1. Protobuf leaves out every field that is zero or empty. */
import { z } from 'zod';
import { roundPrice, type Tier } from '../../tariff/tiers.js';

const money = z.object({
  currencyCode: z.string().default('no currency'),
  units: z.coerce.number().default(0),
  nanos: z.number().default(0),
});

const skuSchema = z.object({
  skuId: z.string(),
  description: z.string(),
  category: z.object({ resourceGroup: z.string().default(''), usageType: z.string().default('') }),
  serviceRegions: z.array(z.string()).default([]),
  pricingInfo: z
    .array(
      z.object({
        effectiveTime: z.iso.datetime({ offset: true }).optional(),
        pricingExpression: z.object({
          usageUnit: z.string().default(''),
          tieredRates: z.array(z.object({ startUsageAmount: z.number().default(0), unitPrice: money })).default([]),
        }),
      }),
    )
    .default([]),
});
export type Sku = z.infer<typeof skuSchema>;

export const skuPage = z.object({ skus: z.array(skuSchema).default([]), nextPageToken: z.string().default('') });

/** The SKU's newest price, free tiers included. */
export function skuPrice(sku: Sku): { unit: string; tiers: Tier[] } {
  const expression = sku.pricingInfo.at(-1)?.pricingExpression;
  if (!expression) throw new Error(`SKU ${sku.skuId} has no price`);
  const tiers = expression.tieredRates.map(({ startUsageAmount, unitPrice: { currencyCode, units, nanos } }) => {
    if (currencyCode !== 'USD') throw new Error(`SKU ${sku.skuId} is priced in ${currencyCode}, not USD`);
    return { from: startUsageAmount, usd: roundPrice(units + nanos / 1e9) };
  });
  return { unit: expression.usageUnit, tiers };
}
