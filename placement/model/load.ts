/** What traffic asks of a site's VMs, and how much of it they can take. */

import { GiB, SECONDS_PER_MONTH } from '../../base/units.js';
import type { VmType } from '../tariff/rate.js';
import type { Problem, SiteOption } from './problem.js';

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
