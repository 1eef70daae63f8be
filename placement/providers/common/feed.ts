/** How `prices refresh` reads a provider's prices, from its API or from replies that the user saved. */

import { UserError } from '../../../base/errors.js';
import type { PriceSettings } from '../../config/prices.js';
import type { PriceKey } from '../../tariff/price-key.js';
import type { ListedRegion, PriceList } from '../../tariff/price-list.js';
import type { Rate } from '../../tariff/rate.js';
import type { Patience } from './download.js';
import type { Quote } from './quote.js';
import { NotListed } from './quote.js';

/** For each wanted price, a quote or the reason that there is none. One failure does not hide the others. */
export type Quotes = Map<PriceKey, Quote | Error>;

export interface FeedContext extends Patience {
  settings: PriceSettings;
  onProgress(line: string): void;
}

export interface SavedFile {
  path: string;
  /** Its first few kilobytes. */
  start: Buffer;
  /** The day on which it was last written, for replies that carry no date. */
  savedOn: string;
  json(): Promise<unknown>;
}

export interface SavedReplies {
  /** False where the file is not one of this provider's. */
  read(file: SavedFile): Promise<boolean>;
  quotes(): Quotes;
}

export interface PriceFeed {
  source: { title: string; url: string };
  /** The services whose prices are refreshed with any of its regions. */
  services?: string[];
  /** Whether it downloads so much that it should run last, and not at all once the refresh has failed. */
  isLarge?: boolean;
  /** Of the provider's prices in a snapshot, those that its API gives; and any that it may have by now. */
  keys?(listed: PriceKey[], prices: PriceList): PriceKey[];
  live(keys: PriceKey[], prices: PriceList, context: FeedContext): Promise<Quotes>;
  saved(keys: PriceKey[], prices: PriceList): SavedReplies;
  /** Puts in a region's listing a price that it did not have. */
  add?(region: ListedRegion, key: PriceKey, rate: Rate): void;
}

export function asError(error: unknown): Error {
  // A wrong setting is the user's to fix, not a gap in the prices.
  if (error instanceof UserError) throw error;
  return error instanceof Error ? error : new Error(String(error));
}

export function quoteEach<Records>(
  keys: PriceKey[],
  records: Records | Error,
  quote: (key: PriceKey, records: Records) => Quote,
): Quotes {
  const outcome = (key: PriceKey): Quote | Error => {
    try {
      return records instanceof Error ? records : quote(key, records);
    } catch (error) {
      return asError(error);
    }
  };
  return new Map(keys.map((key) => [key, outcome(key)]));
}

/** For quotes from a whole list. A VM type that it no longer has keeps its last price, and cannot be ordered. */
export function orWithdrawn({ scope, item, detail }: PriceKey, { regions }: PriceList, quote: () => Quote): Quote {
  try {
    return quote();
  } catch (error) {
    const known = regions[scope].vmTypes.find(({ name }) => name === detail);
    if (!(error instanceof NotListed) || item !== 'vm' || !known) throw error;
    const { hour, ...type } = known;
    return { tiers: hour.tiers, vmType: { ...type, unavailable: true } };
  }
}
