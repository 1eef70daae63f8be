import type { DiskRegion } from '../common/disk-site.js';
import { diskRegion, diskSiteRules, placesOf } from '../common/disk-site.js';
import type { Provider } from '../common/provider.js';
import { hetznerFeed } from './feed.js';

/** From Hetzner's API, `GET /v1/locations`. */
const PLACES = placesOf('hetzner', {
  ash: ['Ashburn', 'US', 39.05, -77.49],
  fsn1: ['Falkenstein', 'DE', 50.48, 12.37],
  hel1: ['Helsinki', 'FI', 60.17, 24.94],
  hil: ['Hillsboro', 'US', 45.54, -122.95],
  nbg1: ['Nuremberg', 'DE', 49.45, 11.08],
  sin: ['Singapore', 'SG', 1.28, 103.83],
});

export const hetzner: Provider<DiskRegion> = {
  name: 'hetzner',
  title: 'Hetzner Cloud',
  listing: diskRegion('hetzner'),
  places: () => PLACES,
  // Each server has an allowance of its own. DNS spreads a site's traffic evenly, so its servers' add up.
  ...diskSiteRules({ volumeGiB: { least: 10, most: 10_000 }, allowancePool: (id) => id }),
  feed: hetznerFeed,
};
