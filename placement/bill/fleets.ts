/** Chooses each site's fleet: its VM type, how many, and their volumes. */

import { range, sumOf } from '../../base/numbers.js';
import { DISK_TOLERANCE, ownRoomGiB } from '../model/disks.js';
import type { Load } from '../model/load.js';
import { entryVmsOf, loadOf, mostVmsOf } from '../model/load.js';
import type { Problem, SiteOption, SizedVmType } from '../model/problem.js';
import type { VmType } from '../tariff/rate.js';
import { vmMonthlyUsd } from './vms.js';

/** A new type replaces a site's VMs, so it must save more than both of these. */
const TRIVIAL_SHARE = 0.05;
const TRIVIAL_USD = 2;
const LOAD_TOLERANCE = 1 - 1e-9;
const POOL_ROUNDS = 2;

/** What a site must carry. */
export interface Need extends Load {
  sentGiB: number;
  /** On each VM's disk, or in the bucket. */
  diskGiB: number;
  leastVms: number;
}

export interface Fleet {
  type: SizedVmType;
  count: number;
  /** Each VM's; 0 where it has none. */
  volumeGiB: number;
}

/** `isEntry` says whether DNS sends clients to the site. */
export function needOf(
  problem: Problem,
  site: SiteOption,
  { sentGiB, requests, isEntry }: { sentGiB: number; requests: number; isEntry: boolean },
  diskGiB: number,
): Need {
  const { neededMbps, neededVcpus } = loadOf(problem, sentGiB, requests);
  return { neededMbps, neededVcpus, sentGiB, diskGiB, leastVms: isEntry ? entryVmsOf(problem, site) : 1 };
}

/** The room for content on each VM, or what a VM can fill a bucket with in time. */
export function roomOf({ prices: { contentDisk } }: SiteOption, { type, volumeGiB }: Fleet): number {
  if (!contentDisk) return type.mostFilledGiB ?? Infinity;
  return volumeGiB > 0 ? volumeGiB * contentDisk.usableShare : ownRoomGiB(contentDisk, type);
}

/** The price of a GiB beyond a site's included traffic; 0 where it has none, and its traffic is priced by its rates. */
export function overageUsd({ prices, withinSite }: SiteOption): number {
  return prices.allowancePool ? withinSite.tiers[0].usd : 0;
}

export function volumeUsdPerGiB({ prices }: SiteOption): number {
  return prices.contentDisk?.volume?.giBMonth.tiers[0].usd ?? 0;
}

/** The smallest volume that a site can have: one that is deployed cannot shrink. */
export function leastVolumeGiB(problem: Problem, site: SiteOption): number {
  return Math.max(
    site.prices.contentDisk?.volume?.leastGiB ?? 0,
    problem.regions[site.region].deployed?.volumeGiB ?? 0,
  );
}

/** Whether a site's content may be on its VMs' own disks. Once it is on volumes, it stays there. */
export function mayLackVolume(problem: Problem, site: SiteOption): boolean {
  return !problem.regions[site.region].deployed?.volumeGiB;
}

export function fleetUsd(problem: Problem, site: SiteOption, { type, count, volumeGiB }: Fleet): number {
  return count * (vmMonthlyUsd(problem, site, type) + volumeGiB * volumeUsdPerGiB(site));
}

function leastCount(type: VmType, { neededMbps, neededVcpus, leastVms }: Need): number {
  return Math.max(
    leastVms,
    Math.ceil(LOAD_TOLERANCE * Math.max(neededMbps / type.sustainedMbps, neededVcpus / type.vcpus)),
  );
}

export function carries(site: SiteOption, fleet: Fleet, need: Need): boolean {
  return fleet.count >= leastCount(fleet.type, need) && need.diskGiB <= roomOf(site, fleet) * DISK_TOLERANCE;
}

function volumeFor(problem: Problem, site: SiteOption, type: VmType, diskGiB: number): number {
  const disk = site.prices.contentDisk;
  if (!disk?.volume) return 0;
  if (mayLackVolume(problem, site) && diskGiB <= ownRoomGiB(disk, type) * DISK_TOLERANCE) return 0;
  const neededGiB = Math.ceil(diskGiB / disk.usableShare / DISK_TOLERANCE);
  return Math.min(disk.volume.mostGiB, Math.max(leastVolumeGiB(problem, site), neededGiB));
}

/**
 * The cheapest fleet that carries a need, overage included, or the deployed type where that costs little more. Where
 * none carries it, one that does not. `poolGiB` is what the other sites of its pool send beyond what they include.
 */
export function fleetFor(problem: Problem, site: SiteOption, need: Need, poolGiB = 0): Fleet {
  const deployedType = problem.keeps.includes('vmType') && problem.regions[site.region].deployed?.vmType;
  const [meteredGiB, overage] = [need.sentGiB + poolGiB, overageUsd(site)];
  let cheapest: { fleet: Fleet; usd: number } | undefined;
  let deployed: typeof cheapest;
  for (const type of site.prices.vmTypes) {
    const volumeGiB = volumeFor(problem, site, type, need.diskGiB);
    const { includedGiB = 0 } = type;
    const least = leastCount(type, need);
    // A further VM may be worth buying for its included traffic.
    const covering = includedGiB > 0 ? meteredGiB / includedGiB : 0;
    for (const wanted of covering > least ? [least, Math.floor(covering), Math.ceil(covering)] : [least]) {
      const fleet = { type, count: Math.min(wanted, mostVmsOf(problem, site, type)), volumeGiB };
      const usd = carries(site, fleet, need)
        ? fleetUsd(problem, site, fleet) + overage * Math.max(0, meteredGiB - fleet.count * includedGiB)
        : Infinity;
      if (!cheapest || usd < cheapest.usd - 1e-9) cheapest = { fleet, usd };
      if (type.name === deployedType && usd < (deployed?.usd ?? Infinity) - 1e-9) deployed = { fleet, usd };
    }
  }
  if (!cheapest) throw new Error(`${site.id} has no VM type.`);
  if (!deployed) return cheapest.fleet;
  const vmsUsd = fleetUsd(problem, site, { ...deployed.fleet, volumeGiB: 0 });
  return deployed.usd - cheapest.usd <= Math.max(TRIVIAL_USD, TRIVIAL_SHARE * vmsUsd) ? deployed.fleet : cheapest.fleet;
}

/** Sites that pool their included traffic take turns to choose, each given the others' choices. */
export function fleetsFor(problem: Problem, sites: readonly SiteOption[], needs: readonly Need[]): Fleet[] {
  const fleets = sites.map((site, index) => fleetFor(problem, site, needs[index]));
  const beyondGiB = (site: number): number =>
    needs[site].sentGiB - fleets[site].count * (fleets[site].type.includedGiB ?? 0);
  for (const pool of new Set(sites.flatMap(({ prices }) => prices.allowancePool ?? []))) {
    const members = range(sites.length).filter((site) => sites[site].prices.allowancePool === pool);
    let poolGiB = sumOf(members, beyondGiB);
    for (let round = 0; round < POOL_ROUNDS && members.length > 1; round++) {
      for (const site of members) {
        poolGiB -= beyondGiB(site);
        fleets[site] = fleetFor(problem, sites[site], needs[site], poolGiB);
        poolGiB += beyondGiB(site);
      }
    }
  }
  return fleets;
}

/** Whether a site has included traffic that it shares with no other. */
export function hasOwnPool({ options }: Problem, site: SiteOption): boolean {
  const pool = site.prices.allowancePool;
  return (
    pool !== undefined && options.every(({ region, prices }) => region === site.region || prices.allowancePool !== pool)
  );
}
