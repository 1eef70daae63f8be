/** Keeps rates and their pools consistent as prices change. */

import type { PriceEntry, PriceItem } from './price-key.js';
import { entryName } from './price-key.js';
import type { Rate } from './rate.js';
import type { Tier } from './tiers.js';
import { sameTiers } from './tiers.js';

/** Gives a rate new contents in place, so that the snapshot that holds it changes. */
export function replaceRate(rate: Rate, next: Rate): void {
  delete rate.pool;
  delete rate.estimated;
  Object.assign(rate, next);
}

/**
 * Restores what the book promises of pools after prices have changed: every tiered rate has one, and its members have
 * the same tiers. Members that now differ count apart, which can only overstate the bill.
 */
export function settlePools(entries: readonly PriceEntry[]): void {
  const variants = new Map<string, Tier[][]>();
  for (const entry of entries) {
    const { rate } = entry;
    if (rate.tiers.length === 1) {
      delete rate.pool;
      continue;
    }
    const pool = rate.pool?.replace(/ #\d+$/, '') ?? entryName(entry);
    const known = variants.get(pool) ?? [];
    variants.set(pool, known);
    if (!known.some((tiers) => sameTiers(tiers, rate.tiers))) known.push(rate.tiers);
    const variant = known.findIndex((tiers) => sameTiers(tiers, rate.tiers));
    rate.pool = variant === 0 ? pool : `${pool} #${variant + 1}`;
  }
}

/** The pool of a Google SKU that covers these regions; the same name whichever way the price was read. */
export function sharedPool(regionIds: readonly string[], item: PriceItem, detail: string): string {
  return entryName({ scope: [...regionIds].sort().join('+'), item, detail });
}
