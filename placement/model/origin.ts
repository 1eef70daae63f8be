/** Where the origin is, and what reading from it costs. */

import { printable } from '../../base/format.js';
import { didYouMean } from '../../base/suggest.js';
import { configError } from '../config/load.js';
import { providerOf } from '../providers/registry.js';
import { Service } from '../tariff/price-key.js';
import type { Rate } from '../tariff/rate.js';
import { NOT_BILLED } from '../tariff/rate.js';
import type { ReadPrices } from '../tariff/storage-classes.js';
import { resolvePlace } from '../workload/places.js';
import type { Catalog } from '../workload/types.js';
import type { OriginClass } from './problem.js';
import { ORIGIN } from './problem.js';
import type { RegionContext } from './regions.js';

/** The key of `prices.origin` among a plan's sources. */
export const ORIGIN_SOURCE = 'prices.origin';

/** An entry's disk cache fetches pieces of 4 MiB. */
const PIECES_PER_GIB = 256;

/** What reading from the origin costs. Undefined stands for what no provider bills. */
export interface OriginPrices {
  /** Whose it is, for `distinctProviders`. */
  provider: string;
  /** Present where it is a provider's own bucket, or a folder on a VM, in a region. */
  region?: string;
  /** Present where the price book lists its storage classes. */
  store?: string;
  transferTo(region: string): Rate | undefined;
  get?: Rate;
  notes: string[];
}

const flat = (usd: number, source: string): Rate => ({ tiers: [{ from: 0, usd }], source });

/** Its free allowance is left out, as the clouds' are. */
const paid = (rate: Rate): Rate => flat(rate.tiers[rate.tiers.length - 1].usd, rate.source);

function locatedRegion({ loaded, prices }: RegionContext): string | undefined {
  const { location } = loaded.config.origin;
  const region = prices.regionIds.find((id) => id === location?.toLowerCase());
  if (region !== undefined || location === undefined || resolvePlace(location)) return region;
  const message = `origin.location "${location}" is neither a region nor a country.${didYouMean(location, prices.regionIds)}`;
  throw configError(loaded, ['origin', 'location'], message);
}

/** An origin with no known price: a folder outside the providers, or a store that only the first copies are read from. */
function unpriced({ loaded }: RegionContext, isBucket: boolean, isElsewhere: boolean): OriginPrices {
  const { serve, path } = loaded.config.origin;
  const wayOut = isElsewhere
    ? 'Give its prices as prices.origin: { usdPerGiB: …, usdPerRequest: … }.'
    : 'Set origin.location to its region.';
  if (serve && (isBucket || path === undefined)) {
    const also = isElsewhere ? '' : ' If it is in none, give its prices as prices.origin.';
    throw configError(loaded, ['origin', 'serve'], `No price is known for reading the origin. ${wayOut}${also}`);
  }
  const note = isBucket
    ? `The one-time cost leaves out what the origin bucket is charged for being read. ${wayOut}`
    : `The origin is taken to be outside the providers, so what its own host charges for sending is not in the ${serve ? 'bill. Give it as prices.origin' : 'one-time cost'}.`;
  return { provider: ORIGIN, transferTo: () => undefined, notes: [note] };
}

export function originPrices(context: RegionContext): OriginPrices {
  const { loaded, prices } = context;
  const { path, endpoint } = loaded.config.origin;
  const scheme = /^(\w+):\/\//.exec(path ?? '')?.[1];
  const host = endpoint && new URL(endpoint).hostname;
  const isElsewhere = host !== undefined && !host.endsWith('.amazonaws.com');
  const located = locatedRegion(context);
  const region = isElsewhere ? undefined : located;
  const provider = region === undefined ? ORIGIN : providerOf(region).name;

  const given = loaded.config.prices.origin;
  if (given) {
    const transfer = flat(given.usdPerGiB, ORIGIN_SOURCE);
    return { provider, transferTo: () => transfer, get: flat(given.usdPerRequest, ORIGIN_SOURCE), notes: [] };
  }
  if (host?.endsWith('.r2.cloudflarestorage.com')) {
    const get = paid(prices.cdnTerms.r2.getRequest);
    const free = flat(0, get.source);
    return { provider, store: Service.r2, transferTo: () => free, get, notes: [] };
  }
  if (region === undefined) return unpriced(context, scheme !== undefined || isElsewhere, isElsewhere);

  const { buckets } = providerOf(region);
  if (scheme && scheme !== buckets?.scheme) {
    const message = `An ${scheme}:// bucket cannot be in ${region}. Set origin.location to the bucket's region.`;
    throw configError(loaded, ['origin', 'location'], message);
  }
  // With no path, as when planning from a catalog, content in a region is taken to be in a bucket.
  if (scheme || (buckets && path === undefined)) {
    const transferTo = (to: string): Rate | undefined =>
      to === region ? undefined : prices.bucketTransferGiB(region, to);
    return { provider, region, store: region, transferTo, get: prices.region(region).getRequest, notes: [] };
  }
  const transferTo = (to: string): Rate | undefined =>
    to === region ? undefined : prices.transferGiB(region, 'premium', to);
  return { provider, region, transferTo, notes: [] };
}

/** The storage classes whose prices differ, and each object's index among them. */
export function originClassesOf(
  { loaded, prices }: RegionContext,
  { store, get }: OriginPrices,
  { storageClass }: Catalog,
): { all: OriginClass[]; of(object: number): number } {
  const { diskCacheGiB, cacheMiB } = loaded.config.serving;
  const getsPerGiB = (diskCacheGiB ?? cacheMiB) > 0 ? PIECES_PER_GIB : 0;
  const usual = { name: '', get, getsPerGiB };
  if (!storageClass || store === undefined) return { all: [usual], of: () => 0 };

  const readOf = (name: string): ReadPrices => {
    const read = prices.bucketRead(store, name);
    if (read) return read;
    const message = `No price is known for reading the storage class ${printable(name)} in ${store}. Give the origin's prices as prices.origin: { usdPerGiB: …, usdPerRequest: … }.`;
    throw configError(loaded, ['origin'], message);
  };
  const all: OriginClass[] = [];
  const indexes: number[] = [];
  for (const used of [...new Set(storageClass.of)].sort((a, b) =>
    storageClass.names[a] < storageClass.names[b] ? -1 : 1,
  )) {
    const name = storageClass.names[used];
    const { getRequest, retrievalGiB } = readOf(name);
    const own = retrievalGiB === NOT_BILLED ? usual : { name, get: getRequest, retrieval: retrievalGiB, getsPerGiB };
    indexes[used] = all.includes(own) ? all.indexOf(own) : all.push(own) - 1;
  }
  return { all, of: (object) => indexes[storageClass.of[object]] };
}

/** From each of these regions to an origin that serves. */
export function originRttMs(context: RegionContext, regionIds: readonly string[]): number[] {
  const { loaded, network } = context;
  const { location } = loaded.config.origin;
  if (location === undefined) {
    const message = 'origin.serve needs origin.location, for the round trip. Name its region, or its country.';
    throw configError(loaded, ['origin', 'serve'], message);
  }
  const place = locatedRegion(context) ?? (resolvePlace(location) as string);
  return regionIds.map((id) => network.audienceRttMs(place, id));
}
