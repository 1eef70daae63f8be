/** The rules that every price read from a provider must pass. */
import type { Rate, VmType } from '../../tariff/rate.js';
import { chargedTiers, type Tier } from '../../tariff/tiers.js';

/** A price as read, with the date that its record gives. */
export type Quote = Omit<Rate, 'source'> & {
  date?: string;
  /** With a VM's price: what else the record says of the type. */
  vmType?: Omit<VmType, 'hour'>;
};

export class NotListed extends Error {
  constructor() {
    super('not in the price list');
  }
}

/** Taking the first or the least of several matches would hand the optimiser a price that nobody is charged. */
export function exactlyOne<T>(matches: readonly T[], skuOf: (match: T) => string): T {
  if (matches.length === 0) throw new NotListed();
  if (matches.length === 1) return matches[0];
  throw new Error(`${matches.length} SKUs match where one should: ${matches.slice(0, 5).map(skuOf).join(', ')}`);
}

/** `wantedUnit` is undefined where no real record has shown what the provider calls it. */
export function quoteOf(sku: string, listed: { unit: string; tiers: Tier[] }, wantedUnit: string | undefined): Quote {
  if (!listed.tiers.every(({ from, usd }) => from >= 0 && usd >= 0 && Number.isFinite(from + usd))) {
    throw new Error(`SKU ${sku} has a price or a range that is not a number`);
  }
  if (new Set(listed.tiers.map(({ from }) => from)).size < listed.tiers.length) {
    throw new Error(`SKU ${sku} has two prices for one range`);
  }
  const quote = chargedTiers(listed.tiers);
  if (quote.tiers.length === 0) throw new Error(`SKU ${sku} has no price above $0`);
  if (wantedUnit && listed.unit !== wantedUnit) {
    throw new Error(`SKU ${sku} is priced by "${listed.unit}", not by "${wantedUnit}"`);
  }
  return quote;
}

/** For a feed that lists one price for a thing. `what` names it in the error. */
export function positiveUsd(usd: number | null | undefined, what: string): number {
  if (usd === undefined || usd === null) throw new NotListed();
  if (usd > 0 && Number.isFinite(usd)) return usd;
  throw new Error(`${what} has no price above $0`);
}
