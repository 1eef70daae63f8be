import { GiB, HOURS_PER_MONTH, SECONDS_PER_MONTH } from '../../base/units.js';
import type { Problem, SiteOption } from '../model/problem.js';
import type { Rate, VmType } from '../tariff/rate.js';

export interface Load {
  peakMbps: number;
  peakVcpus: number;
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

/** A site at the least that it can cost: without health checks, where DNS could list another site in its place. */
export function atLeast(problem: Problem, site: SiteOption): SiteOption {
  return problem.regions[site.region].hiddenBy.length > 0 ? { ...site, healthCheck: undefined } : site;
}

/** The most VMs of a type that a site can have. One that can no longer be ordered stays only as it is deployed. */
export function mostVmsOf(problem: Problem, site: SiteOption, type: VmType): number {
  if (type.unavailable) return problem.regions[site.region].deployed?.vmCount ?? 0;
  return site.prices.mostVms ?? Infinity;
}

/** What one VM can send in a month, if requests cost nothing. */
export function sendableGiB(problem: Problem, type: VmType): number {
  const { peakMbps, peakVcpus } = loadOf(problem, 1, 0);
  return Math.min(type.sustainedMbps / peakMbps, type.vcpus / peakVcpus);
}
