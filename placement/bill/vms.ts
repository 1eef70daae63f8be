import { GiB, HOURS_PER_MONTH, SECONDS_PER_MONTH } from '../../base/units.js';
import type { Problem, SiteOption } from '../model/problem.js';
import type { Rate, VmType } from '../tariff/rate.js';

/** A new type replaces a site's VMs, so it must save more than both of these. */
const TRIVIAL_SHARE = 0.05;
const TRIVIAL_USD = 2;

export interface Load {
  peakMbps: number;
  peakVcpus: number;
}

export interface Fleet {
  type: VmType;
  count: number;
  monthlyUsd: number;
}

/** The peak load of sending so much and handling so many requests in a month. */
export function loadOf({ peakToMean, vm }: Problem, sentGiB: number, requests: number): Load {
  const peakMbps = (peakToMean * sentGiB * GiB * 8) / 1e6 / SECONDS_PER_MONTH;
  const peakRequests = (peakToMean * requests) / SECONDS_PER_MONTH;
  return { peakMbps, peakVcpus: peakMbps / vm.mbpsPerVcpu + peakRequests / vm.requestsPerVcpu };
}

/** One VM with its disk, address and health check. `unitUsd` says which price of a rate counts. */
export function vmMonthlyUsd(
  { vm }: Problem,
  site: SiteOption,
  type: VmType,
  unitUsd = (rate: Rate): number => rate.tiers[0].usd,
): number {
  const { addressHour, diskGiBMonth } = site.prices;
  return (
    (unitUsd(type.hour) + unitUsd(addressHour)) * HOURS_PER_MONTH +
    unitUsd(diskGiBMonth) * vm.diskGiB +
    (site.healthCheck ? unitUsd(site.healthCheck) : 0)
  );
}

/** The cheapest type and count that carry a load, or the deployed type where that costs little more. */
export function fleetFor(problem: Problem, site: SiteOption, { peakMbps, peakVcpus }: Load): Fleet {
  const deployedType = problem.regions[site.region].deployed?.vmType;
  let cheapest: Fleet | undefined;
  let deployed: Fleet | undefined;
  for (const type of site.prices.vmTypes) {
    const count = Math.max(1, Math.ceil(Math.max(peakMbps / type.sustainedMbps, peakVcpus / type.vcpus)));
    const fleet = { type, count, monthlyUsd: count * vmMonthlyUsd(problem, site, type) };
    if (!cheapest || fleet.monthlyUsd < cheapest.monthlyUsd) cheapest = fleet;
    if (type.name === deployedType) deployed = fleet;
  }
  if (!cheapest) throw new Error(`${site.id} has no VM type.`);
  if (!deployed) return cheapest;
  const trivialUsd = Math.max(TRIVIAL_USD, TRIVIAL_SHARE * deployed.monthlyUsd);
  return deployed.monthlyUsd - cheapest.monthlyUsd <= trivialUsd ? deployed : cheapest;
}

/** A site at the least that it can cost: without health checks, where DNS could list another site in its place. */
export function atLeast(problem: Problem, site: SiteOption): SiteOption {
  return problem.regions[site.region].hiddenBy.length > 0 ? { ...site, healthCheck: undefined } : site;
}
