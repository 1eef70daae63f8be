/** Makes the origin a holder of every object: a site that every layout has, one for each storage class. */

import { NO_BUCKET } from '../providers/common/disk-site.js';
import { NOT_BILLED } from '../tariff/rate.js';
import type { OriginPrices } from './origin.js';
import type { OriginClass, Problem, SiteOption } from './problem.js';
import { ORIGIN } from './problem.js';

const AMPLE = 1e12;
const NO_VM = {
  name: '',
  arch: 'x64' as const,
  vcpus: AMPLE,
  memoryGiB: AMPLE,
  sustainedMbps: AMPLE,
  hour: NOT_BILLED,
};

function optionOf(problem: Problem, prices: OriginPrices, origin: OriginClass, region: number): SiteOption {
  return {
    id: ORIGIN,
    origin,
    region,
    tier: 'premium',
    tierDescription: { byDestination: false },
    prices: {
      ...NO_BUCKET,
      provider: prices.provider,
      optIn: false,
      vmTypes: [NO_VM],
      addressHour: NOT_BILLED,
      getRequest: origin.get ?? NOT_BILLED,
    },
    egress: problem.audiences.map(() => NOT_BILLED),
    transfer: problem.regions.map(({ fromOrigin }) => fromOrigin ?? NOT_BILLED),
    withinSite: NOT_BILLED,
  };
}

/** `rttMs` is from each region to the origin. */
export function withOriginAsHolder(problem: Problem, prices: OriginPrices, rttMs: readonly number[]): Problem {
  const { regions, options, audiences, policies, cohorts, originClasses } = problem;
  const each = (value: number): number[] => originClasses.map(() => value);
  const regionOf = (policy: number): number => regions.length + policies[policy].originClass;
  const all = [...options, ...originClasses.map((one, at) => optionOf(problem, prices, one, regions.length + at))];
  return {
    ...problem,
    regions: [
      ...regions.map((region, at) => ({ ...region, rttMs: Float64Array.from([...region.rttMs, ...each(rttMs[at])]) })),
      ...originClasses.map((_, at) => ({
        id: ORIGIN,
        isOrigin: true,
        options: [options.length + at],
        rttMs: Float64Array.from([...rttMs, ...each(0)]),
        hiddenBy: [],
      })),
    ],
    options: all.map((site) => ({ ...site, transfer: [...site.transfer, ...originClasses.map(() => undefined)] })),
    audiences: audiences.map((audience) => ({
      ...audience,
      rttMs: Float64Array.from([...audience.rttMs, ...each(Infinity)]),
      dnsRank: audience.dnsRank && Int32Array.from([...audience.dnsRank, ...each(regions.length)]),
    })),
    policies: policies.map((policy, at) => ({
      ...policy,
      allowed: Uint8Array.from([...policy.allowed, ...each(0).with(policy.originClass, 1)]),
      pinned: [...policy.pinned, regionOf(at)],
    })),
    cohorts: cohorts.map((cohort) => ({ ...cohort, previous: [...cohort.previous, regionOf(cohort.policy)] })),
  };
}
