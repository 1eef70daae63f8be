/** A site's fleet in the relaxation: the one that earns most at given prices for its port, its allowance and its room. */

import { leastVolumeGiB, mayLackVolume, volumeUsdPerGiB } from '../../bill/fleets.js';
import { atLeast, vmMonthlyUsd } from '../../bill/vms.js';
import { DISK_TOLERANCE, ownRoomGiB, roomUseOf } from '../../model/disks.js';
import { mostVmsOf, sendableGiB } from '../../model/load.js';
import type { Problem, SiteOption, SizedVmType } from '../../model/problem.js';
import type { VmRange } from '../program/fleet-rows.js';
import type { RelaxedPlace } from './places.js';

/** One VM type with one way to store. All figures but the last two are for each VM. */
export interface FleetOffer extends VmRange {
  usd: number;
  /** What it can send in a month, if requests cost nothing. */
  sendableGiB: number;
  includedGiB: number;
  /** What the site can take on, beyond what it must hold already. */
  roomGiB: number;
}

/** Between a volume's least and greatest useful size its cost is a straight line, so those two stand for all. */
function storageOffers(
  problem: Problem,
  site: SiteOption,
  type: SizedVmType,
  catalogGiB: number,
): { usd: number; roomGiB: number }[] {
  const disk = site.prices.contentDisk;
  if (!disk) return [{ usd: 0, roomGiB: Math.min(catalogGiB, (type.mostFilledGiB ?? Infinity) * DISK_TOLERANCE) }];
  const { baseGiB } = roomUseOf(problem, site);
  const usefulGiB = baseGiB + catalogGiB;
  const offers = mayLackVolume(problem, site) ? [{ usd: 0, roomGiB: ownRoomGiB(disk, type) }] : [];
  if (disk.volume) {
    const leastGiB = Math.max(baseGiB, leastVolumeGiB(problem, site) * disk.usableShare);
    const mostGiB = Math.max(leastGiB, Math.min(usefulGiB, disk.volume.mostGiB * disk.usableShare));
    offers.push(
      ...[leastGiB, mostGiB].map((roomGiB) => ({ usd: (roomGiB / disk.usableShare) * volumeUsdPerGiB(site), roomGiB })),
    );
  }
  return offers
    .map(({ usd, roomGiB }) => ({ usd, roomGiB: Math.min(usefulGiB, roomGiB * DISK_TOLERANCE) - baseGiB }))
    .filter(({ roomGiB }) => roomGiB >= 0);
}

export function fleetOffers(
  problem: Problem,
  site: SiteOption,
  { leastVms, mostVms, fillsAny }: Omit<RelaxedPlace, 'region'>,
  catalogGiB: number,
): FleetOffer[] {
  const types = site.prices.vmTypes.filter(({ mostFilledGiB }) => fillsAny !== (mostFilledGiB !== undefined));
  return types.flatMap((type) =>
    storageOffers(problem, site, type, catalogGiB).map(({ usd, roomGiB }) => ({
      usd: usd + vmMonthlyUsd(problem, atLeast(problem, site), type),
      sendableGiB: sendableGiB(problem, type) * DISK_TOLERANCE,
      includedGiB: type.includedGiB ?? 0,
      roomGiB,
      leastVms,
      mostVms: Math.min(mostVms, mostVmsOf(problem, site, type)),
    })),
  );
}

/** Above this price for a GiB of what `amountOf` gives, some fleet would earn more with every VM, without end. */
export function steepestUsd(offers: readonly FleetOffer[], amountOf: (offer: FleetOffer) => number): number {
  return Math.min(
    ...offers.map((offer) => (offer.mostVms < Infinity ? Infinity : offer.usd / (amountOf(offer) || 1e-300))),
  );
}

/** The numbers of VMs that can be the best: the net cost bends only where the fleet can send everything. */
export function fleetCounts({ leastVms, mostVms, sendableGiB }: FleetOffer, allGiB: number): number[] {
  const enough = allGiB / sendableGiB || 0;
  const counts = [leastVms, Math.floor(enough), Math.ceil(enough), mostVms].map((count) =>
    Math.max(leastVms, Math.min(mostVms, count)),
  );
  return [...new Set(counts)].filter(Number.isFinite);
}

/** The least cost less earnings. `includedUsd` must be at most `steepestUsd`. No site sends more than `allGiB`. */
export function bestFleetUsd(
  offers: readonly FleetOffer[],
  { portUsd, includedUsd, roomUsd }: { portUsd: number; includedUsd: number; roomUsd: number },
  allGiB: number,
): number {
  let leastUsd = Infinity;
  for (const offer of offers) {
    for (const count of fleetCounts(offer, allGiB)) {
      const earnedUsd = portUsd * Math.min(count * offer.sendableGiB, allGiB) + roomUsd * offer.roomGiB;
      leastUsd = Math.min(leastUsd, count * (offer.usd - includedUsd * offer.includedGiB) - earnedUsd);
    }
  }
  return leastUsd;
}
