/** Turns the config's rules into a policy for each object. */
import { printable } from '../../base/format.js';
import { matcherOf } from '../../base/path-glob.js';
import type { Rule } from '../config/planning.js';
import type { LatencyTarget, Policy } from './problem.js';
import { type RegionContext, regionNamed, regionsIn } from './regions.js';

export interface Policies {
  policies: Policy[];
  /** By object. */
  policyOf: Uint32Array;
  /** Their totals are still to be counted. */
  targets: LatencyTarget[];
  targetSets: number[][];
}

interface ResolvedRule extends Rule {
  isMatch: (path: string) => boolean;
  allowedIds?: Set<string>;
  pinnedIds: string[];
  target?: number;
}

function targetOf({ maxMs, coverage, count = 'requests' }: NonNullable<Rule['latency']>): LatencyTarget {
  return { maxMs, coverage, count, total: 0 };
}

function resolveRules(context: RegionContext, targets: LatencyTarget[]): ResolvedRule[] {
  return context.loaded.config.rules.map((rule, index) => ({
    ...rule,
    isMatch: matcherOf(rule.match),
    allowedIds:
      rule.storeIn &&
      new Set(rule.storeIn.flatMap((place, at) => regionsIn(context, place, ['rules', index, 'storeIn', at]))),
    pinnedIds: (rule.pin ?? []).map((name, at) => regionNamed(context, name, ['rules', index, 'pin', at])),
    target: rule.latency && targets.push({ match: rule.match, ...targetOf(rule.latency) }) - 1,
  }));
}

/** The regions that rules pin, whether or not they are candidates. */
export function pinnedIds(context: RegionContext): string[] {
  return resolveRules(context, []).flatMap((rule) => rule.pinnedIds);
}

/** `originClassOf` gives each object's. */
export function policiesOf(
  context: RegionContext,
  paths: readonly string[],
  regionIds: readonly string[],
  candidates: ReadonlySet<string>,
  originClassOf: (object: number) => number,
): Policies {
  const { latency, replicas } = context.loaded.config;
  const targets: LatencyTarget[] = latency ? [targetOf(latency)] : [];
  const rules = resolveRules(context, targets);
  const policies: Policy[] = [];
  const targetSets: number[][] = [];

  function policyFor(matched: ResolvedRule[], originClass: number): Policy {
    const counted = [...(latency ? [0] : []), ...matched.flatMap((rule) => rule.target ?? [])];
    const known = targetSets.findIndex((set) => set.join() === counted.join());
    const ruleReplicas = matched.flatMap((rule) => rule.replicas ?? []);
    const distinctProviders = matched.some((rule) => rule.distinctProviders);
    const isAllowed = (id: string): boolean =>
      candidates.has(id) && matched.every((rule) => rule.allowedIds?.has(id) ?? true);
    return {
      matches: matched.map((rule) => rule.match),
      allowed: Uint8Array.from(regionIds, (id) => Number(isAllowed(id))),
      pinned: [...new Set(matched.flatMap((rule) => rule.pinnedIds))].map((id) => regionIds.indexOf(id)),
      replicas: Math.max(distinctProviders ? 2 : 1, ...(ruleReplicas.length > 0 ? ruleReplicas : [replicas])),
      distinctProviders,
      targetSet: known >= 0 ? known : targetSets.push(counted) - 1,
      originClass,
    };
  }

  const byRules = new Map<number | string, number>();
  const policyOf = new Uint32Array(paths.length);
  for (let object = 0; object < paths.length; object++) {
    const originClass = originClassOf(object);
    const matched = rules.length > 0 ? rules.filter((rule) => rule.isMatch(paths[object])) : rules;
    const key = matched.length > 0 ? `${originClass} ${matched.map((rule) => rules.indexOf(rule))}` : originClass;
    if (!byRules.has(key)) byRules.set(key, policies.push(policyFor(matched, originClass)) - 1);
    policyOf[object] = byRules.get(key) as number;
  }
  return { policies, policyOf, targets, targetSets };
}

/** A policy's objects, for a message. */
export function subjectOf({ matches }: Policy): string {
  return matches.length > 0
    ? `objects that match ${matches.map((match) => `"${printable(match)}"`).join(' and ')}`
    : 'objects';
}
