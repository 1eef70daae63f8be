/** Cloud DNS gives each client the site that is listed under the Google region nearest to it. */

import { leastBy, range } from '../../../base/numbers.js';
import { distanceKm } from '../../network/distance-model.js';
import { readNetworkData } from '../../network/load.js';
import type { Network } from '../../network/model.js';
import type { DnsService } from '../common/provider.js';

let googleRegions: string[] | undefined;

/** Cloud DNS lists a target under a Google region: the site's own, or the nearest to it by great circle. */
function cloudDnsLocationOf(site: string, network: Network): string {
  if (site.startsWith('gcp:')) return site;
  googleRegions ??= Object.keys(readNetworkData().regions).filter((id) => id.startsWith('gcp:'));
  return leastBy(googleRegions, (id) => distanceKm(network.region(site), network.region(id))) as string;
}

/** Of sites that share a location, only the first in this order is listed: the Google site, else the lowest id. */
function byPrecedence(a: string, b: string): number {
  return Number(b.startsWith('gcp:')) - Number(a.startsWith('gcp:')) || (a < b ? -1 : 1);
}

/** The geolocation policy that the bill assumes: the site listed under each Google region. */
export function cloudDnsTargets(sites: readonly string[], network: Network): Map<string, string> {
  return new Map(
    sites
      .toSorted(byPrecedence)
      .reverse()
      .map((site) => [cloudDnsLocationOf(site, network), site]),
  );
}

/** For each region, the others under the same location that come before it. */
function hiddenBy(regionIds: readonly string[], network: Network): number[][] {
  const locations = regionIds.map((id) => cloudDnsLocationOf(id, network));
  return regionIds.map((id, region) =>
    range(regionIds.length).filter(
      (other) => other !== region && locations[other] === locations[region] && byPrecedence(regionIds[other], id) < 0,
    ),
  );
}

/** For each audience, each region's place in the order in which Cloud DNS would pick them. */
function ranks(audiences: readonly string[], regionIds: readonly string[], network: Network): Int32Array[] {
  const locations = regionIds.map((id) => cloudDnsLocationOf(id, network));
  return audiences.map((audience) => {
    const rttMs = locations.map((location) => network.audienceRttMs(audience, location));
    const order = range(regionIds.length).sort(
      (a, b) => rttMs[a] - rttMs[b] || byPrecedence(regionIds[a], regionIds[b]),
    );
    const rankOf = new Int32Array(order.length);
    for (const [rank, region] of order.entries()) rankOf[region] = rank;
    return rankOf;
  });
}

export const cloudDns: DnsService = {
  name: 'cloud-dns',
  title: 'Cloud DNS',
  entryGroups: (audiences) => audiences.map((_, index) => [index]),
  picksEntries: { ranks, hiddenBy },
};
