/** What the objects of one layout must share: slow requests, disks, ports, CPUs and included traffic. */

import { range, sumOf } from '../../../base/numbers.js';
import type { Fleet } from '../../bill/fleets.js';
import { leastVolumeGiB, overageUsd, roomOf, volumeUsdPerGiB } from '../../bill/fleets.js';
import type { Topology } from '../../bill/topology.js';
import { mostRoomGiB, roomUseOf } from '../../model/disks.js';
import { allowedMisses } from '../../model/latency.js';
import { loadOf } from '../../model/load.js';
import type { Problem, SiteOption } from '../../model/problem.js';
import { risesOf } from '../../tariff/linear-prices.js';
import type { RouteTable, Slots } from './route-table.js';

/** The uses in `terms` may add up to `cap`. Each unit beyond it costs `overUsd`, which is Infinity where it is forbidden. */
export interface Limit {
  /** The same in every layout that has the limit, so that its price can carry over. */
  name: string;
  terms: [slot: number, weight: number][];
  cap: number;
  overUsd: number;
  /** Whether a larger fleet could lift it, though not at a price for each unit. */
  canGrow?: boolean;
  /** A typical amount, for scaling. */
  size: number;
}

export function amountOf({ terms }: Limit, use: ArrayLike<number>): number {
  let amount = 0;
  for (let at = 0; at < terms.length; at++) amount += terms[at][1] * use[terms[at][0]];
  return amount;
}

/** From a price on each limit to a price on each use. */
export function slotPrices(limits: readonly Limit[], usd: ArrayLike<number>, { count }: Slots): Float64Array {
  const prices = new Float64Array(count);
  limits.forEach(({ terms }, limit) => {
    for (const [slot, weight] of terms) prices[slot] += weight * usd[limit];
  });
  return prices;
}

export function targetLimits({ targets }: Problem): Limit[] {
  return targets.map((target, index) => ({
    name: `target ${index}`,
    terms: [[index, 1]],
    // The evaluator adds requests up in another order, so a hair of what is allowed is left unused.
    cap: allowedMisses(target) - 5e-13 * target.total,
    overUsd: Infinity,
    size: Math.max(allowedMisses(target), 0.01 * target.total) || 1,
  }));
}

/** By site: what its own clients ask of it. */
export function clientDemand(
  { audiences }: Problem,
  { width, entry }: RouteTable,
): { sentGiB: number; requests: number; isEntry: boolean }[] {
  const demand = range(width).map((site) => ({ sentGiB: 0, requests: 0, isEntry: entry.includes(site) }));
  audiences.forEach(({ egressGiB, requests }, audience) => {
    demand[entry[audience]].sentGiB += egressGiB;
    demand[entry[audience]].requests += requests;
  });
  return demand;
}

/** A fleet with a volume counts as having the smallest, and pays for more as its content grows. */
function roomLimits(problem: Problem, site: SiteOption, fleet: Fleet, slot: number): Limit[] {
  const { baseGiB } = roomUseOf(problem, site);
  const limit = (name: string, roomGiB: number, overUsd: number, size = roomGiB): Limit => ({
    name: `${name} ${site.id}`,
    terms: [[slot, 1]],
    cap: Math.max(roomGiB * (1 + 1e-10) - baseGiB, overUsd < Infinity || roomGiB < baseGiB ? -Infinity : 0),
    overUsd,
    size: size || 1,
  });
  const share = site.prices.contentDisk?.usableShare ?? 1;
  if (fleet.volumeGiB === 0) return [limit('disk', roomOf(site, fleet), Infinity)];
  const growthUsd = (fleet.count * volumeUsdPerGiB(site)) / share;
  return [
    limit('volume', leastVolumeGiB(problem, site) * share, growthUsd, fleet.volumeGiB),
    limit('largest volume', mostRoomGiB(site), Infinity),
  ];
}

/** A site's misses are counted together, so where they go into several pools, each is taken to get them all. */
function riseLimits({ audiences }: Problem, { topology: { sites }, entries, entry, slots }: RouteTable): Limit[] {
  const limits = new Map<string, Limit>();
  sites.forEach((site, index) => {
    const rates = site.prices.allowancePool ? [] : entries.flatMap((to) => site.transfer[sites[to].region] ?? []);
    for (const rate of new Map(rates.map((one) => [one.pool, one])).values()) {
      for (const { from, usd } of risesOf(rate)) {
        const name = `rise ${rate.pool} ${from}`;
        const usedGiB = sumOf(audiences.entries(), ([audience, { egressGiB }]) =>
          sites[entry[audience]].egress[audience].pool === rate.pool ? egressGiB : 0,
        );
        const limit = limits.get(name) ?? {
          name,
          terms: [],
          cap: Math.max(0, from - usedGiB),
          overUsd: usd,
          size: from,
        };
        limit.terms.push([slots.sent + index, 1]);
        limits.set(name, limit);
      }
    }
  });
  return [...limits.values()];
}

/** Whether the objects of a layout compete for more than the latency targets. */
export function hasLimits({ sites }: Topology): boolean {
  return sites.some(
    ({ prices, transfer }) => prices.contentDisk || sites.some(({ region }) => risesOf(transfer[region]).length > 0),
  );
}

/** `fleets` has one for each disk site. Limits that the whole catalog could not reach are left out. */
export function limitsOf(
  problem: Problem,
  table: RouteTable,
  fleets: readonly (Fleet | undefined)[],
  catalogGiB: number,
): Limit[] {
  const { slots, topology } = table;
  const clients = clientDemand(problem, table);
  const most = new Float64Array(slots.count).fill(catalogGiB, slots.room);
  const [allGiB, allRequests] = [sumOf(clients, (one) => one.sentGiB), sumOf(clients, (one) => one.requests)];
  const [perGiB, perRequest] = [loadOf(problem, 1, 0), loadOf(problem, 0, 1)];
  const pools = new Map<string, Limit>();
  const ofSites = topology.sites.flatMap((site, index): Limit[] => {
    const fleet = fleets[index];
    most[slots.sent + index] = allGiB;
    if (!fleet) return [];
    const { type, count } = fleet;
    const { sentGiB, requests } = clients[index];
    const [sent, asked] = [slots.sent + index, slots.asked + index];
    most[sent] = allGiB - sentGiB;
    most[asked] = allRequests - requests;
    const name = site.prices.allowancePool;
    if (name !== undefined) {
      const pool = pools.get(name) ?? { name: `pool ${name}`, terms: [], cap: 0, overUsd: overageUsd(site), size: 1 };
      pool.terms.push([sent, 1]);
      pool.cap += count * (type.includedGiB ?? 0) - sentGiB;
      pool.size += count * (type.includedGiB ?? 0) + sentGiB;
      pools.set(name, pool);
    }
    const portGiB = (count * type.sustainedMbps) / perGiB.neededMbps;
    const cpuGiB = (count * type.vcpus) / perGiB.neededVcpus;
    const requestGiB = perRequest.neededVcpus / perGiB.neededVcpus;
    const own: Limit[] = [
      ...roomLimits(problem, site, fleet, slots.room + index),
      { name: `port ${site.id}`, terms: [[sent, 1]], cap: portGiB - sentGiB, overUsd: Infinity, size: portGiB },
      {
        name: `cpu ${site.id}`,
        terms: [
          [sent, 1],
          [asked, requestGiB],
        ],
        cap: cpuGiB - sentGiB - requests * requestGiB,
        overUsd: Infinity,
        size: cpuGiB,
      },
    ];
    return own.map((limit) => ({ ...limit, canGrow: !site.prices.mostVms && !limit.name.startsWith('largest') }));
  });
  const mayBind = (limit: Limit): boolean => limit.overUsd > 0 && amountOf(limit, most) > limit.cap;
  return [...targetLimits(problem), ...[...ofSites, ...pools.values(), ...riseLimits(problem, table)].filter(mayBind)];
}
