import { didYouMean } from '../../base/suggest.js';
import { configError } from '../config/load.js';
import { providerOf } from '../providers/registry.js';
import type { Rate } from '../tariff/rate.js';
import { resolveCountry } from '../workload/countries.js';
import type { RegionContext } from './regions.js';

/** What reading from the origin costs. Undefined stands for what no provider bills. */
export interface OriginPrices {
  transferTo(region: string): Rate | undefined;
  get?: Rate;
  notes: string[];
}

export function originPrices({ loaded, prices }: RegionContext): OriginPrices {
  const { path, location } = loaded.config.origin;
  const scheme = /^(\w+):\/\//.exec(path ?? '')?.[1];
  const region = prices.regionIds.find((id) => id === location?.toLowerCase());
  const fail = (message: string): never => {
    throw configError(loaded, ['origin', 'location'], message);
  };

  if (region === undefined) {
    if (location !== undefined && !resolveCountry(location)) {
      fail(`origin.location "${location}" is neither a region nor a country.${didYouMean(location, prices.regionIds)}`);
    }
    const note = scheme
      ? 'The one-time cost leaves out what the origin bucket is charged for being read. Set origin.location to its region.'
      : 'The origin is taken to be outside the providers, so what its own host charges for sending is not in the one-time cost.';
    return { transferTo: () => undefined, notes: [note] };
  }

  const { buckets } = providerOf(region);
  if (scheme && scheme !== buckets?.scheme) {
    fail(`An ${scheme}:// bucket cannot be in ${region}. Set origin.location to the bucket's region.`);
  }
  // With no path, as when planning from a catalog, content in a region is taken to be in a bucket.
  if (scheme || (buckets && path === undefined)) {
    return {
      transferTo: (to) => (to === region ? undefined : prices.bucketTransferGiB(region, to)),
      get: prices.region(region).getRequest,
      notes: [],
    };
  }
  return { transferTo: (to) => (to === region ? undefined : prices.transferGiB(region, 'premium', to)), notes: [] };
}
