/** The workload's audiences, with their totals and their round trips. */

import { sum } from '../../base/numbers.js';
import type { Network } from '../network/model.js';
import type { DnsService } from '../providers/common/provider.js';
import type { Demand } from '../workload/types.js';
import type { Items } from './items.js';
import type { Audience, Problem } from './problem.js';

function roundTripsOf(network: Network, id: string, regionIds: readonly string[]): Pick<Audience, 'rttMs' | 'centres'> {
  const meanMs = Float64Array.from(regionIds, (region) => network.audienceRttMs(id, region));
  const centres = network.centresOf(id);
  if (centres.length === 0) return { rttMs: meanMs };
  const rttMs = regionIds.map((region) => centres.map((centre) => centre.rttMs(region)));
  const offMs = meanMs.map((mean, region) => Math.max(...rttMs[region].map((ms) => Math.abs(ms - mean))));
  return { rttMs: meanMs, centres: { shares: centres.map(({ share }) => share), rttMs, offMs } };
}

export function audiencesOf(
  { audiences: ids, spread }: Demand,
  objects: Items,
  regionIds: readonly string[],
  { network, dns }: { network: Network; dns: DnsService | undefined },
): Pick<Problem, 'audiences' | 'entryGroups'> {
  const [spreadGiB, spreadRequests] = [sum(objects.spreadGiB), sum(objects.spreadRequests)];
  const ranks = dns?.picksEntries?.ranks(ids, regionIds, network);
  const requests = spread.shares.map((share) => share * spreadRequests);
  const egressGiB = spread.shares.map((share) => share * spreadGiB);
  const { placed } = objects;
  for (let at = 0; at < placed.audience.length; at++) {
    requests[placed.audience[at]] += placed.requests[at];
    egressGiB[placed.audience[at]] += placed.sentGiB[at];
  }
  const audiences = ids.map(
    (id, index): Audience => ({
      id,
      country: network.audience(id).country,
      share: spread.shares[index],
      requests: requests[index],
      egressGiB: egressGiB[index],
      ...roundTripsOf(network, id, regionIds),
      dnsRank: ranks?.[index],
    }),
  );
  // DNS sees readers inside a cloud as clients in its country.
  const places = audiences.map(({ id, country }) => (network.hasRegion(id) ? country : id));
  return { audiences, entryGroups: dns?.entryGroups(places) ?? ids.map((_, index) => [index]) };
}
