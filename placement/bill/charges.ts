/** From what is used to what is charged for. */

import { sumOf } from '../../base/numbers.js';
import { HOURS_PER_MONTH } from '../../base/units.js';
import { meteredShare } from '../model/overhead.js';
import type { OriginClass, Problem, SiteOption } from '../model/problem.js';
import { ORIGIN } from '../model/problem.js';
import type { BillItem } from '../plan/plan.js';
import type { Rate, VmType } from '../tariff/rate.js';
import { NOT_BILLED } from '../tariff/rate.js';
import { tieredUsd } from '../tariff/tiers.js';
import { type Copy, copyFactor, copyRate, writesPerGiB } from './copies.js';
import { SERVICE_FILES_GIB, upkeepOf } from './upkeep.js';

export { ORIGIN };
export const GLOBAL = 'global';

export interface SiteUsage {
  site: SiteOption;
  vmType: VmType;
  vmCount: number;
  /** Each VM's disk, where that is paid for apart, and its volume. */
  diskGiB: number;
  volumeGiB: number;
  objects: number;
  storedGiB: number;
  reads: number;
}

/** A month's use of everything that has a price. What is sent includes the overhead. */
export interface Usage {
  sites: SiteUsage[];
  egress: { site: SiteOption; audience: number; name: string; sentGiB: number }[];
  flows: { from: SiteOption; to: SiteOption; sentGiB: number; requests: number }[];
  dns?: Problem['dns'];
  committed: Problem['committed'];
  overhead: Problem['overhead'];
  /** True for a plan of an earlier release, which billed no probes and no service files. */
  lacksUpkeep?: boolean;
}

export interface CopyUsage extends Copy {
  objects: number;
  sentGiB: number;
  /** Present where they come from the origin. */
  origin?: OriginClass;
}

/** A quantity at one rate, before it is split into tiers. */
export interface Charge {
  site: string;
  item: BillItem;
  detail: string;
  unit: string;
  rate: Rate;
  quantity: number;
  /** Traffic that comes with the VMs. */
  isIncluded?: boolean;
}

function charge(site: string, item: BillItem, detail: string, unit: string, rate: Rate, quantity: number): Charge {
  return { site, item, detail, unit, rate, quantity };
}

function ofClass(detail: string, origin: OriginClass | undefined): string {
  return origin?.name ? `${detail}, ${origin.name}` : detail;
}

function retrievalCharges(origin: OriginClass | undefined, sentGiB: number): Charge[] {
  return origin?.retrieval
    ? [charge(ORIGIN, 'transfer', ofClass('retrieval', origin), 'GiB', origin.retrieval, sentGiB)]
    : [];
}

function siteCharges({ site, vmType, vmCount, diskGiB, volumeGiB, storedGiB, reads }: SiteUsage): Charge[] {
  const { id, prices, healthCheck } = site;
  const hours = vmCount * HOURS_PER_MONTH;
  const charges = [
    charge(id, 'vm', vmType.name, 'hours', vmType.hour, hours),
    charge(id, 'disk', prices.diskType, 'GiB', prices.diskGiBMonth, vmCount * diskGiB),
    charge(id, 'ip', 'public IPv4', 'hours', prices.addressHour, hours),
    charge(id, 'storage', 'bucket', 'GiB', prices.storageGiBMonth, storedGiB),
    charge(id, 'requests', ofClass('GET', site.origin), 'requests', prices.getRequest, reads),
  ];
  const volume = prices.contentDisk?.volume;
  if (volume) charges.push(charge(id, 'disk', prices.diskType, 'GiB', volume.giBMonth, vmCount * volumeGiB));
  if (prices.secretMonth) charges.push(charge(id, 'storage', 'secret', 'secrets', prices.secretMonth, 1));
  if (healthCheck) charges.push(charge(id, 'dns', 'health check', 'checks', healthCheck, vmCount));
  return charges;
}

/** Splits each charge into what its pool's VMs include and the rest. All of a pool's charges get the same share. */
function withAllowances(sites: readonly SiteUsage[], traffic: Charge[]): Charge[] {
  const pools = new Map<string, { includedGiB: number; sentGiB: number }>();
  const poolOf = new Map<string, { includedGiB: number; sentGiB: number }>();
  for (const { site, vmType, vmCount } of sites) {
    const name = site.prices.allowancePool;
    if (name === undefined) continue;
    const pool = pools.get(name) ?? { includedGiB: 0, sentGiB: 0 };
    pool.includedGiB += vmCount * (vmType.includedGiB ?? 0);
    pools.set(name, pool);
    poolOf.set(site.id, pool);
  }
  if (pools.size === 0) return traffic;
  for (const { site, quantity } of traffic) {
    const pool = poolOf.get(site);
    if (pool) pool.sentGiB += quantity;
  }
  return traffic.flatMap((whole) => {
    const pool = poolOf.get(whole.site);
    if (!pool?.sentGiB) return whole;
    const includedGiB = whole.quantity * Math.min(1, pool.includedGiB / pool.sentGiB);
    return [
      { ...whole, rate: { ...NOT_BILLED, source: whole.rate.source }, quantity: includedGiB, isIncluded: true },
      { ...whole, quantity: whole.quantity - includedGiB },
    ];
  });
}

/** An egress charge's `detail` is its audience. */
export function monthlyCharges(usage: Usage): Charge[] {
  const { sites, egress, flows, dns, committed } = usage;
  const charges: Charge[] = [];
  for (const site of sites) charges.push(...siteCharges(site));
  for (const { id, hour } of committed) charges.push(charge(id, 'vm', 'committed', 'hours', hour, HOURS_PER_MONTH));
  const traffic: Charge[] = [];
  for (const { site, audience, name, sentGiB } of egress) {
    traffic.push(charge(site.id, 'egress', name, 'GiB', site.egress[audience], sentGiB));
  }
  for (const { from, to, sentGiB } of flows) {
    const meteredGiB = sentGiB * meteredShare(usage, from);
    traffic.push(charge(from.id, 'transfer', `to ${to.id}`, 'GiB', from.transfer[to.region] as Rate, meteredGiB));
    if (!from.origin) continue;
    const gets = meteredGiB * from.origin.getsPerGiB;
    charges.push(charge(ORIGIN, 'requests', ofClass('GET', from.origin), 'requests', from.prices.getRequest, gets));
    charges.push(...retrievalCharges(from.origin, meteredGiB));
  }
  for (const fleet of usage.lacksUpkeep ? [] : sites) {
    const { id, prices } = fleet.site;
    charges.push(charge(id, 'storage', 'service files', 'GiB', prices.storageGiBMonth, SERVICE_FILES_GIB));
    for (const [rate, sentGiB] of upkeepOf(fleet, sites))
      traffic.push(charge(id, 'transfer', 'probes', 'GiB', rate, sentGiB));
  }
  charges.push(...withAllowances(sites, traffic));
  if (dns) {
    charges.push(charge(GLOBAL, 'dns', 'zone', 'zones', dns.prices.zoneMonth, 1));
    charges.push(charge(GLOBAL, 'dns', 'geolocation queries', 'queries', dns.prices.geoQuery, dns.queries));
  }
  return charges;
}

/** Each copy is a read at its source, its bytes on the way, and a write at its target. Included traffic is left for the month's. */
export function oneTimeCharges(problem: Problem, copies: readonly CopyUsage[]): Charge[] {
  const charges: Charge[] = [];
  for (const { from, to, objects, sentGiB, origin } of copies) {
    const source = from?.id ?? ORIGIN;
    const read = from ? from.prices.getRequest : origin?.get;
    const transfer = copyRate(problem, from, to);
    if (read) charges.push(charge(source, 'requests', ofClass('GET', origin), 'requests', read, objects));
    if (transfer)
      charges.push(charge(source, 'transfer', `to ${to.id}`, 'GiB', transfer, sentGiB * copyFactor(problem, from)));
    charges.push(...retrievalCharges(origin, sentGiB));
    charges.push(
      charge(to.id, 'requests', 'PUT', 'requests', to.prices.putRequest, objects + sentGiB * writesPerGiB(to)),
    );
  }
  return charges;
}

export type PoolUsage = Map<string, { rate: Rate; quantity: number }>;

type Amount = Pick<Charge, 'rate' | 'quantity'>;

export function poolUsage(charges: readonly Amount[]): PoolUsage {
  const pools: PoolUsage = new Map();
  for (const { rate, quantity } of charges) {
    if (rate.pool === undefined) continue;
    const pool = pools.get(rate.pool);
    if (pool) pool.quantity += quantity;
    else pools.set(rate.pool, { rate, quantity });
  }
  return pools;
}

export function totalUsd(charges: readonly Amount[], pools = poolUsage(charges)): number {
  return (
    sumOf(charges, ({ rate, quantity }) => (rate.pool === undefined ? tieredUsd(rate.tiers, quantity) : 0)) +
    sumOf(pools.values(), ({ rate, quantity }) => tieredUsd(rate.tiers, quantity))
  );
}

/** The price of one more unit. */
export function marginalUsd(rate: Rate, pools: PoolUsage): number {
  const used = rate.pool === undefined ? 0 : (pools.get(rate.pool)?.quantity ?? 0);
  let tier = rate.tiers.length - 1;
  while (tier > 0 && rate.tiers[tier].from > used) tier--;
  return rate.tiers[tier].usd;
}

/** What every plan pays, whatever its sites. */
export function constantUsd({ dns, committed, overhead }: Problem): number {
  return totalUsd(monthlyCharges({ sites: [], egress: [], flows: [], dns, committed, overhead }));
}
