import { exceeds, type Placement, type Problem, pairsOf } from './problem.js';

/**
 * Takes the contents in order, and puts each on the servers with room that score lowest at that moment: by default,
 * those that add least to the cost. It never goes back, so it can be left with no room, and then returns undefined.
 */
export function placeGreedily(
  problem: Problem,
  scoreOf?: (pair: number, fullness: number) => number,
): Placement | undefined {
  const { servers, resources, cost, need, capacity } = problem;
  const load = new Float64Array(capacity.length);
  const openingCost = problem.fixedCost.slice();
  /** The share of its scarcest resource that the server would have in use. */
  const fullness = (pair: number): number => {
    let most = 0;
    for (let r = 0, limit = (pair % servers) * resources; r < resources; r++, limit++) {
      most = Math.max(most, (load[limit] + need[pair * resources + r]) / capacity[limit] || 0);
    }
    return most;
  };

  const placement: number[] = [];
  for (const [content, replicas] of problem.replicas.entries()) {
    const choices = pairsOf(problem, content)
      .filter((pair) => !exceeds(fullness(pair), 1))
      .map((pair) => ({ pair, score: scoreOf?.(pair, fullness(pair)) ?? cost[pair] + openingCost[pair % servers] }))
      .sort((a, b) => a.score - b.score);
    if (choices.length < replicas) return undefined;
    for (const { pair } of choices.slice(0, replicas)) {
      placement.push(pair);
      openingCost[pair % servers] = 0;
      for (let r = 0; r < resources; r++) load[(pair % servers) * resources + r] += need[pair * resources + r];
    }
  }
  return Int32Array.from(placement);
}
