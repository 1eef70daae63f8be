/** The tables behind AWS's pricing pages, in which a price is found by the name of its metric and of its location. */
import { z } from 'zod';
import type { Tier } from '../../placement/tariff/tiers.js';
import { mapValues, type PriceFiles, requirePrice } from './inputs.js';

export type PricesByName = Record<string, string>;

/** Metric, then location. */
export function readTable(files: PriceFiles, name: string): Record<string, PricesByName> {
  return files.json(`derived/aws/${name}`, z.record(z.string(), z.record(z.string(), z.string())));
}

/** Location, then metric. */
export function readFeed(files: PriceFiles, name: string): Record<string, PricesByName> {
  const feed = z.object({
    manifest: z.object({ currencyCode: z.literal('USD') }),
    regions: z.record(z.string(), z.record(z.string(), z.object({ price: z.string() }))),
  });
  const { regions } = files.json(`native/aws/site-feed/${name}.json`, feed);
  return mapValues(regions, (metrics) => mapValues(metrics, ({ price }) => price));
}

/** Tiers from metrics with names such as "First 50 TB", "Next 450 TB" and "Over 500 TB", given in that order. */
export function namedTiers(names: readonly string[], priceOf: (name: string) => string | undefined): Tier[] {
  let from = 0;
  return names.map((name) => {
    const tier = { from, usd: requirePrice(priceOf(name), name) };
    const [, size, unit] = /(\d+) ([TP])B/.exec(name) ?? [];
    from += Number(size) * (unit === 'T' ? 2 ** 10 : 2 ** 20);
    return tier;
  });
}
