/**
 * The Lagrangian relaxation. Each content offers a reward for a copy in place of demanding one, and each server charges
 * a price for a resource in place of limiting it. Every server then decides alone, and for any rewards and prices the
 * sum is a lower bound. Prices are set exactly, as in a fractional knapsack; rewards follow the averaged subgradient.
 */
import { type Problem, pairsOf, ROUNDING } from './problem.js';

const MAX_STEPS = 3000;
/** The step shrinks after this many steps in a row without a better bound, and the search ends when it is tiny. */
const PATIENCE = { cold: 15, warm: 5 };
const NOTABLE_RISE = 1e-5;
const SHRINK = 0.66;
const GROW = 1.1;
const SMALLEST_STEP = 1e-4;
/** The weight of the newest subgradient in the direction. */
const NEWEST_WEIGHT = 0.1;

export interface Relaxation {
  bound: number;
  /** For a unit of a resource, indexed like `capacity`. */
  price: Float64Array;
  /** By pair: no placement that has the pair costs less than `bound + regret`. */
  regret: Float64Array;
  reward: Float64Array;
  /** What each server adds to the bound if it is used. Those below zero are. */
  serverValue: Float64Array;
  /** How often each server was used in the last steps, from 0 to 1. */
  usage: Float64Array;
}

interface Knapsack {
  /** The contents on offer; the other arrays are indexed by content. */
  items: number[];
  size: Float64Array;
  density: Float64Array;
}

/**
 * Fills a knapsack with the densest items, in linear time. Returns the density at which it is full, and the share that
 * fits of the items of just that density.
 */
function fill({ items, size, density }: Knapsack, capacity: number): { margin: number; share: number } {
  let room = capacity;
  for (let open = items.filter((k) => density[k] > 0); open.length > 0; ) {
    const pivot = density[open[open.length >> 1]];
    let [denser, level] = [0, 0];
    for (const k of open) {
      if (density[k] > pivot) denser += size[k];
      else if (density[k] === pivot) level += size[k];
    }
    if (denser > room) open = open.filter((k) => density[k] > pivot);
    else if (denser + level > room) return { margin: pivot, share: (room - denser) / level };
    else [room, open] = [room - (denser + level), open.filter((k) => density[k] < pivot)];
  }
  return { margin: 0, share: 0 };
}

/** Lets every server choose at the given rewards. It updates `price`, and counts the copies chosen into `copies`. */
function chooseAlone(
  problem: Problem,
  reward: Float64Array,
  price: Float64Array,
  copies: Float64Array,
): { bound: number; serverValue: Float64Array } {
  const { servers, contents, resources, cost, need, capacity } = problem;
  const serverValue = problem.fixedCost.slice();
  const [gain, taken, size, density] = [0, 1, 2, 3].map(() => new Float64Array(contents));
  copies.fill(0);

  for (let server = 0; server < servers; server++) {
    const items: number[] = [];
    for (let k = 0, pair = server; k < contents; k++, pair += servers) {
      if (cost[pair] >= reward[k]) continue;
      items.push(k);
      taken[k] = 1;
      gain[k] = reward[k] - cost[pair];
      for (let r = 0; r < resources; r++) gain[k] -= price[server * resources + r] * need[pair * resources + r];
    }
    for (let r = 0, limit = server * resources; r < resources; r++, limit++) {
      for (const k of items) {
        size[k] = need[(k * servers + server) * resources + r];
        gain[k] += price[limit] * size[k];
        density[k] = gain[k] > 0 ? gain[k] / size[k] : 0;
      }
      const { margin, share } = fill({ items, size, density }, capacity[limit]);
      for (const k of items) {
        gain[k] -= margin * size[k];
        taken[k] = density[k] > margin ? 1 : density[k] === margin ? share : 0;
      }
      price[limit] = margin;
      serverValue[server] -= margin * capacity[limit];
    }
    for (const k of items) serverValue[server] -= Math.max(0, gain[k]);
    if (serverValue[server] <= 0) for (const k of items) copies[k] += taken[k];
  }

  // A little is taken off, so that rounding cannot lift the bound above the optimum.
  const rewards = reward.reduce((sum, each, k) => sum + each * problem.replicas[k], 0);
  return { serverValue, bound: serverValue.reduce((sum, value) => sum + Math.min(0, value), rewards * (1 - ROUNDING)) };
}

/** `upperBound` is a cost that the optimum does not exceed. The work ends early at `deadlineMs`. */
export function relax(problem: Problem, upperBound: number, deadlineMs: number, warmReward?: Float64Array): Relaxation {
  const { servers, resources, replicas, cost, need } = problem;
  // These rewards give the cost with no capacity and no fixed cost.
  let reward =
    warmReward ??
    Float64Array.from(replicas, (count, k) => {
      return Float64Array.from(pairsOf(problem, k), (pair) => cost[pair]).sort()[count - 1];
    });
  const trialPrice = new Float64Array(problem.capacity.length);
  const copies = new Float64Array(problem.contents);
  let best = { ...chooseAlone(problem, reward, trialPrice, copies), price: trialPrice.slice() };
  const direction = copies.map((count, k) => replicas[k] - count);
  const usage = best.serverValue.map((value) => Number(value <= 0));

  let [stepSize, failures] = [0.1, 0];
  for (let step = 0; step < MAX_STEPS && stepSize > SMALLEST_STEP && Date.now() < deadlineMs; step++) {
    const squaredLength = direction.reduce((sum, each) => sum + each * each, 0);
    if (squaredLength === 0 || best.bound >= upperBound * (1 - 2 * ROUNDING)) break;
    const aim = Math.min(upperBound - best.bound, Math.max(best.bound, upperBound / 1000));
    const trialReward = reward.map((each, k) => Math.max(0, each + (stepSize * aim * direction[k]) / squaredLength));
    const trial = chooseAlone(problem, trialReward, trialPrice, copies);
    for (let j = 0; j < servers; j++) usage[j] += NEWEST_WEIGHT * (Number(trial.serverValue[j] <= 0) - usage[j]);
    for (const k of direction.keys()) direction[k] += NEWEST_WEIGHT * (replicas[k] - copies[k] - direction[k]);
    const rise = trial.bound - best.bound;
    if (rise > 0) [best, reward] = [{ ...trial, price: trialPrice.slice() }, trialReward];
    if (rise > NOTABLE_RISE * best.bound) {
      [stepSize, failures] = [Math.min(2, stepSize * GROW), 0];
    } else if (++failures === PATIENCE[warmReward ? 'warm' : 'cold']) {
      [stepSize, failures] = [stepSize * SHRINK, 0];
    }
  }

  const { bound, price, serverValue } = best;
  const regret = cost.map((pairCost, pair) => {
    const server = pair % servers;
    let reduced = pairCost - reward[(pair - server) / servers];
    for (let r = 0; r < resources; r++) reduced += price[server * resources + r] * need[pair * resources + r];
    return Math.max(0, reduced) + Math.max(0, serverValue[server]);
  });
  return { bound, price, regret, reward, serverValue, usage };
}

/** Each content's pairs, the most promising first. */
export function rankPairs(problem: Problem, { regret }: Relaxation): number[][] {
  return Array.from(problem.replicas, (_, content) =>
    pairsOf(problem, content).sort((a, b) => regret[a] - regret[b] || problem.cost[a] - problem.cost[b]),
  );
}
