/**
 * Objects that may be in different places get different fees. With the same fees, an audience could enter for each at the
 * site that holds it, as long as the totals came out right.
 */

import { groupBy, range, sum, sumOf } from '../../../base/numbers.js';
import type { Problem } from '../../model/problem.js';
import { demandByPolicy } from '../../model/reach.js';

/** Each kind slows every step, so only this many of those that send most stand apart from their target set's. */
const MOST_KINDS = 4;

export function kindsOf(problem: Problem): { kinds: { targetSet: number }[]; kindOf: number[] } {
  const { policies } = problem;
  const sentGiB = demandByPolicy(problem).bytes.map(sum);
  const sentBy = (group: number[]): number => sumOf(group, (policy) => sentGiB[policy]);
  const alike = groupBy(range(policies.length), (policy) => {
    const { targetSet, allowed, pinned } = policies[policy];
    return `${targetSet} ${allowed.join('')} ${pinned}`;
  }).sort((a, b) => sentBy(b) - sentBy(a));
  const rest = groupBy(alike.slice(MOST_KINDS).flat(), (policy) => policies[policy].targetSet);
  const groups = [...alike.slice(0, MOST_KINDS), ...rest];
  return {
    kinds: groups.map(([policy]) => ({ targetSet: policies[policy].targetSet })),
    kindOf: policies.map((_, policy) => groups.findIndex((group) => group.includes(policy))),
  };
}
