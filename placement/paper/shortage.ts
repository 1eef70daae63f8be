import { plural } from '../../base/format.js';
import type { Instance } from './instance.js';
import { exceeds, type Problem, pairsOf } from './problem.js';

/** A plain reason why no placement exists, with the way out, if there is one that needs no search. */
export function findShortage({ contents }: Instance, problem: Problem): string | undefined {
  const { resources, need, capacity } = problem;
  const leastNeeded = new Float64Array(resources);
  for (const [content, { id, replicas = 1 }] of contents.entries()) {
    const pairs = pairsOf(problem, content);
    if (pairs.length < replicas) {
      const fit = pairs.length === 0 ? 'none' : `only ${pairs.length}`;
      return `"${id}" needs ${plural(replicas, 'server')} and fits on ${fit}. Add a server, or lower its needs or replicas.`;
    }
    for (let r = 0; r < resources; r++) {
      const amounts = Float64Array.from(pairs, (pair) => need[pair * resources + r]).sort();
      for (let copy = 0; copy < replicas; copy++) leastNeeded[r] += amounts[copy];
    }
  }
  for (const [r, name] of problem.resourceNames.entries()) {
    const offered = capacity.reduce((sum, amount, limit) => (limit % resources === r ? sum + amount : sum), 0);
    if (exceeds(leastNeeded[r], offered)) {
      const [needed, had] = [leastNeeded[r], offered].map((amount) => Number(amount.toPrecision(12)));
      return `the contents need at least ${needed} of "${name}", and the servers can give them ${had}. Raise a capacity or add a server.`;
    }
  }
  return undefined;
}
