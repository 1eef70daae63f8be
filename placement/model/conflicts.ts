/** Proves, where it can, that no plan exists, and says which demands conflict. `solve/advice.ts` finds what would work. */

import { plural, printable } from '../../base/format.js';
import { leastBy, sumOf } from '../../base/numbers.js';
import { dnsServiceNamed } from '../providers/registry.js';
import { subjectOf } from './policies.js';
import {
  allowedMisses,
  candidateRegions,
  entriesAreForced,
  isWithin,
  type LatencyTarget,
  type Policy,
  type Problem,
} from './problem.js';
import { nearestCopyMs, requestsByPolicy } from './reach.js';
import type { RegionContext } from './regions.js';
import { allowedProviders } from './regions.js';
import { shortages } from './shortages.js';

const NAMED_AUDIENCES = 5;

function policyConflicts(problem: Problem, policy: Policy): string[] {
  const subject = subjectOf(policy);
  const allowed = problem.regions.filter((_, region) => policy.allowed[region]).map(({ id }) => id);
  const widen = policy.matches.length > 0 ? 'storeIn or regions' : 'regions';
  const conflicts = policy.pinned
    .filter((region) => !policy.allowed[region])
    .map((region) => {
      const { id, options } = problem.regions[region];
      const key = options.length > 0 ? 'storeIn' : 'regions or providers';
      return `The ${subject} are pinned to ${id}, which ${key} does not allow. Remove the pin, or allow it in ${key}.`;
    });
  if (allowed.length === 0) {
    conflicts.push(
      `No allowed region may hold the ${subject}: storeIn and regions have none in common. Widen either; an opt-in region counts only when it is named in full, and a region only if it has a VM type with vm.minMemoryGiB.`,
    );
  } else if (policy.distinctProviders && new Set(allowed.map((id) => id.split(':')[0])).size < 2) {
    conflicts.push(
      `The ${subject} need distinctProviders, but every region that may hold them is on ${allowed[0].split(':')[0]}. Widen ${widen}.`,
    );
  } else if (allowed.length < policy.replicas) {
    conflicts.push(
      `The ${subject} need ${policy.replicas} replicas, but only ${plural(allowed.length, 'allowed region')} may hold them (${allowed.join(', ')}). Set replicas to ${allowed.length}, or widen ${widen}.`,
    );
  }
  return conflicts;
}

/** The requests of one audience for one policy's objects, and the least round trip that any plan gives them. */
interface Stream {
  audience: number;
  policy: number;
  requests: number;
  rttMs: number;
}

function streamsOf(problem: Problem): Stream[] {
  const candidates = candidateRegions(problem);
  const onwardMs = nearestCopyMs(problem);
  return requestsByPolicy(problem).flatMap((byAudience, policy) =>
    problem.audiences.flatMap(({ rttMs }, audience) => {
      const leastMs = Math.min(...candidates.map((entry) => rttMs[entry] + onwardMs[policy][entry]));
      return byAudience[audience] > 0 ? { audience, policy, requests: byAudience[audience], rttMs: leastMs } : [];
    }),
  );
}

function whySlow(problem: Problem, context: RegionContext, { maxMs }: LatencyTarget, stream: Stream): string {
  const { id, rttMs } = problem.audiences[stream.audience];
  const nearest = leastBy(rttMs.keys(), (region) =>
    problem.regions[region].options.length > 0 ? rttMs[region] : Infinity,
  ) as number;
  if (rttMs[nearest] <= maxMs) {
    const subject = subjectOf(problem.policies[stream.policy]);
    return `storeIn keeps the ${subject} at least ${Math.ceil(stream.rttMs)} ms from ${id}.`;
  }
  const anyMs = (region: string): number => context.network.audienceRttMs(id, region);
  const other = leastBy(context.prices.regionIds, anyMs) as string;
  const isOffered = allowedProviders(context.loaded).includes(context.prices.region(other).provider);
  const hint =
    anyMs(other) <= maxMs
      ? ` Naming ${other} in regions.include${isOffered ? '' : ', and its provider in providers,'} would give ${Math.ceil(anyMs(other))} ms.`
      : '';
  return `No allowed region is within ${maxMs} ms of ${id}; the nearest is ${Math.ceil(rttMs[nearest])} ms (${problem.regions[nearest].id}).${hint}`;
}

function countedBy(problem: Problem, target: number, streams: Stream[]): Stream[] {
  return streams.filter(({ policy }) => problem.targetSets[problem.policies[policy].targetSet].includes(target));
}

/** The least whole `maxMs` at which a target's coverage is within reach. */
function leastMaxMsOf(target: LatencyTarget, streams: Stream[]): number {
  let missed = 0;
  const last = streams
    .toSorted((a, b) => b.rttMs - a.rttMs)
    .find(({ requests }) => {
      missed += requests;
      return missed > allowedMisses(target);
    });
  return Math.ceil((last?.rttMs ?? 0) - 1e-9);
}

/** The highest coverage, in thousandths, that is within reach at a target's `maxMs`. */
function reachableCoverageOf(target: LatencyTarget, streams: Stream[]): number {
  const missed = sumOf(streams, ({ rttMs, requests }) => (isWithin(rttMs, target) ? 0 : requests));
  return Math.max(0, Math.floor(1000 * (1 - missed / (target.requests || 1)) + 1e-9) / 1000);
}

export function reachableCoverage(problem: Problem, target: number): number {
  return reachableCoverageOf(problem.targets[target], countedBy(problem, target, streamsOf(problem)));
}

export function leastMaxMs(problem: Problem, target: number): number {
  return leastMaxMsOf(problem.targets[target], countedBy(problem, target, streamsOf(problem)));
}

function describeTarget({ coverage, maxMs, match }: LatencyTarget): string {
  const subject = match === undefined ? 'requests' : `requests for "${printable(match)}"`;
  return `${Number((100 * coverage).toFixed(4))}% of ${subject} within ${maxMs} ms`;
}

function latencyConflict(problem: Problem, context: RegionContext, target: LatencyTarget, streams: Stream[]): string[] {
  const slow = streams.filter(({ rttMs }) => !isWithin(rttMs, target)).sort((a, b) => b.requests - a.requests);
  const missed = sumOf(slow, ({ requests }) => requests);
  if (missed <= allowedMisses(target)) return [];
  const reachable = reachableCoverageOf(target, streams);
  const reasons = [...new Set(slow.map((stream) => whySlow(problem, context, target, stream)))];
  const more = reasons.length > NAMED_AUDIENCES ? [`And ${reasons.length - NAMED_AUDIENCES} more like these.`] : [];
  return [
    `The latency target asks for ${describeTarget(target)}, but at most ${Number((100 * reachable).toFixed(1))}% can be.`,
    ...[...reasons.slice(0, NAMED_AUDIENCES), ...more].map((reason) => `  ${reason}`),
  ];
}

/** Lines for the user on rules that no regions can obey. Each says what to change. */
export function ruleConflicts(problem: Problem): string[] {
  return [...new Set(problem.policies.flatMap((policy) => policyConflicts(problem, policy)))];
}

/** Lines for the user; none where a plan may exist. */
export function conflictsOf(problem: Problem, context: RegionContext): string[] {
  const ofRules = ruleConflicts(problem);
  if (ofRules.length > 0) return ofRules;
  const streams = problem.targets.length > 0 ? streamsOf(problem) : [];
  return [
    ...shortages(problem),
    ...problem.targets.flatMap((target, index) =>
      latencyConflict(problem, context, target, countedBy(problem, index, streams)),
    ),
  ];
}

/** Whether `conflictsOf` would find a shortage or a target out of reach. */
export function isProvedInfeasible(problem: Problem): boolean {
  const streams = problem.targets.length > 0 ? streamsOf(problem) : [];
  const isOutOfReach = (target: LatencyTarget, index: number): boolean =>
    sumOf(countedBy(problem, index, streams), ({ rttMs, requests }) => (isWithin(rttMs, target) ? 0 : requests)) >
    allowedMisses(target);
  return shortages(problem).length > 0 || problem.targets.some(isOutOfReach);
}

/** For when each demand can be met alone, and neither the search nor HiGHS found a way to meet them together. */
export function jointConflict(problem: Problem): string {
  const limits = [
    'each audience has one entry for all its requests',
    ...(entriesAreForced(problem)
      ? [`${dnsServiceNamed(problem.dns?.provider)?.title} sends it to the nearest site`]
      : []),
    ...(problem.policies.some(({ matches }) => matches.length > 0)
      ? ['the rules limit where copies and sites may be']
      : []),
    ...(problem.options.some(({ prices }) => prices.mostVms)
      ? ["each machine's disk and port must be enough for its part"]
      : []),
  ];
  const targets = problem.targets.length > 0 ? ` with ${problem.targets.map(describeTarget).join(' and ')}` : '';
  return `No plan was found${targets}, given that ${limits.join(', and ')}.`;
}
