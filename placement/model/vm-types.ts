/** Which VM types a site may have, and what a plan can count on from each. */

import { GiB, MiB } from '../../base/units.js';
import type { Config } from '../config/schema.js';
import type { PriceBook } from '../prices/book.js';
import { worthBuying } from '../prices/book.js';
import type { VmType } from '../tariff/rate.js';
import type { Workload } from '../workload/types.js';
import { ownRoomGiB } from './disks.js';
import type { SizedVmType } from './problem.js';

/** These four are measured: docs/benchmarks/meter.md has the method. The first includes the system and two memory caches. */
const BASE_MEMORY_BYTES = 790 * MiB;
const MEMORY_BYTES_PER_OBJECT = 195;
export const COPY_CPU_SECONDS_PER_GIB = { disk: 10, bucket: 20 };
const COPY_CPU_SECONDS_PER_OBJECT = { disk: 0.001, bucket: 0.013 };
/** One process takes in a copy. Its helper threads and the kernel are allowed one more vCPU. */
const COPY_VCPUS = 2;

/** A DNS name may be limited to 100 weighted records, and an update holds the old and the new ones at once. */
const MOST_SMALL_VMS = 50;

const MEGABITS_PER_GIB = (GiB * 8) / 1e6;

/** What a library asks of every VM. */
export interface Sizing {
  vm: Config['vm'];
  memoryGiB: number;
  /** The size of the objects that anyone asks for, and of those among them that a bucket site may read from its disk. */
  wantedGiB: number;
  cachedGiB: number;
}

export function sizingOf({ vm }: Config, { catalog, demand: { spread, placed } }: Workload): Sizing {
  const isWanted = (object: number): boolean =>
    spread.bytes[object] > 0 || placed.start[object + 1] > placed.start[object];
  const neededBytes = BASE_MEMORY_BYTES + MEMORY_BYTES_PER_OBJECT * catalog.paths.length;
  const wantedUpTo = (mostGiB: number): number =>
    catalog.sizeBytes.reduce(
      (total, size, object) => (size <= mostGiB * GiB && isWanted(object) ? total + size : total),
      0,
    ) / GiB;
  return {
    vm,
    memoryGiB: Math.max(vm.minMemoryGiB, neededBytes / GiB),
    wantedGiB: wantedUpTo(Infinity),
    // The cache takes no object of over half its size.
    cachedGiB: wantedUpTo(vm.diskGiB / 2),
  };
}

function copyHours({ copyMbps = Infinity }: SizedVmType, sizeGiB: number): number {
  return (sizeGiB * MEGABITS_PER_GIB) / copyMbps / 3600;
}

/** As `copyHours`, and no less than the CPU needs for so many objects. */
export function fillHours(type: SizedVmType, store: 'disk' | 'bucket', sizeGiB: number, objects: number): number {
  const cpuSeconds = sizeGiB * COPY_CPU_SECONDS_PER_GIB[store] + objects * COPY_CPU_SECONDS_PER_OBJECT[store];
  return Math.max(copyHours(type, sizeGiB), cpuSeconds / Math.min(type.vcpus, COPY_VCPUS) / 3600);
}

/** The disk limits a VM unless all that is asked for fits in the memory that it has to spare. */
function sized(prices: PriceBook, id: string, type: VmType, { memoryGiB, wantedGiB, cachedGiB }: Sizing): SizedVmType {
  const disk = prices.region(id).contentDisk;
  const slowestMbps = disk && wantedGiB > ownRoomGiB(disk, type) ? disk.volume?.sustainedMbps : type.diskMbps;
  const diskMbps = (disk ? wantedGiB : cachedGiB) > type.memoryGiB - memoryGiB ? slowestMbps : undefined;
  return {
    ...type,
    sustainedMbps: Math.min(type.sustainedMbps, diskMbps ?? Infinity),
    copyMbps: Math.min(
      type.sustainedMbps,
      (Math.min(type.vcpus, COPY_VCPUS) * MEGABITS_PER_GIB) / COPY_CPU_SECONDS_PER_GIB[disk ? 'disk' : 'bucket'],
    ),
  };
}

/** Those worth buying of the ones with enough memory, the cheapest first; and the deployed one, which may stay. */
export function usableVmTypes(prices: PriceBook, id: string, sizing: Sizing, deployed?: string): SizedVmType[] {
  const listed = prices.allVmTypes(id).filter(({ memoryGiB }) => memoryGiB >= sizing.memoryGiB);
  const all = listed.map((type) => sized(prices, id, type, sizing));
  const forCopies = all.map((type) => ({ ...type, sustainedMbps: type.copyMbps ?? 0 }));
  const names = new Set([...[...worthBuying(all), ...worthBuying(forCopies)].map(({ name }) => name), deployed]);
  const types = all.filter(({ name }) => names.has(name)).sort((a, b) => a.hour.tiers[0].usd - b.hour.tiers[0].usd);
  if (prices.region(id).contentDisk) return types;
  // One VM takes a site's copies, so only a faster type shortens them. The best type in each way has no limit.
  const leastHours = Math.min(...types.map((type) => (type.unavailable ? Infinity : copyHours(type, 1))));
  const mostMbps = Math.max(...types.map(({ unavailable, sustainedMbps }) => (unavailable ? 0 : sustainedMbps)));
  return types.map((type) => ({
    ...type,
    ...(copyHours(type, 1) > leastHours && { mostFilledGiB: sizing.vm.maxCopyHours / copyHours(type, 1) }),
    ...(type.sustainedMbps < mostMbps && { mostVms: MOST_SMALL_VMS }),
  }));
}
