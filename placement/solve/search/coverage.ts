/** Meets the latency targets at least cost, by finding the price on a slow request at which they just hold. */

import { sumOf } from '../../../base/numbers.js';
import { allowedMisses } from '../../model/latency.js';
import type { Pass, Placer } from './placer.js';

const MAX_STEPS = 24;
const MAX_ROUNDS = 3;

export interface PricedPass extends Pass {
  /** By target: the price on a slow request. */
  missUsd: number[];
}

export interface CoverageOptions {
  start: PricedPass;
  /** How far above the least cost the answer may be. */
  toleranceUsd: number;
  /** Give up as soon as the least cost is known to be above this. */
  cutoffUsd?: number;
}

export interface Covered extends PricedPass {
  /** The cost if items could be split, so that no coverage is wasted. */
  splitUsd: number;
}

function pricesAt(placer: Placer, missUsd: number[]): Float64Array {
  const prices = new Float64Array(placer.table.slots.count);
  prices.set(missUsd);
  return prices;
}

function priced({ chosen, routes, usd, use }: Pass, missUsd: number[]): PricedPass {
  return { chosen, routes, usd, use, missUsd };
}

export function passAt(placer: Placer, missUsd: number[], warm?: Pass['chosen']): PricedPass {
  return priced(placer.pass(pricesAt(placer, missUsd), warm), missUsd);
}

/** By weak duality, no placement that meets the targets costs less. */
function dualUsd(placer: Placer, { usd, use, missUsd }: PricedPass): number {
  const { targets } = placer.problem;
  return usd + sumOf(targets.keys(), (target) => missUsd[target] * (use[target] - allowedMisses(targets[target])));
}

/** A price at which all that a target counts weighs about as much as a small part of the cost. */
function modestPrice(placer: Placer, pass: Pass, target: number): number {
  return (0.1 * pass.usd + 1e-6) / Math.max(placer.problem.targets[target].total, 1e-9);
}

/** Moves one target's price until that target just holds. Undefined past the cutoff, or where it cannot hold. */
function settle(
  placer: Placer,
  target: number,
  { start, toleranceUsd, cutoffUsd = Infinity }: CoverageOptions,
): Covered | undefined {
  const allowed = allowedMisses(placer.problem.targets[target]);
  /** The other targets' prices count as cost. */
  const costOf = (pass: PricedPass): number =>
    dualUsd(placer, pass) - pass.missUsd[target] * (pass.use[target] - allowed);
  let fails: PricedPass | undefined;
  let holds: PricedPass | undefined;
  let pass = start;
  let bestDualUsd = -Infinity;
  let splitUsd = Infinity;
  for (let step = 0, factor = 1.2; step < MAX_STEPS; step++, factor = Math.min(factor * factor, 100)) {
    bestDualUsd = Math.max(bestDualUsd, dualUsd(placer, pass));
    if (bestDualUsd > cutoffUsd) return undefined;
    if (pass.use[target] <= allowed) holds = pass;
    else fails = pass;
    let price = pass.missUsd[target];
    if (holds && fails) {
      price = Math.max(0, (costOf(holds) - costOf(fails)) / (fails.use[target] - holds.use[target]));
      splitUsd = costOf(holds) - price * (allowed - holds.use[target]);
    } else if (holds) {
      splitUsd = costOf(holds);
      price = step < 3 ? price / factor : 0;
    } else {
      price = price > 0 ? price * factor : modestPrice(placer, pass, target);
    }
    if (splitUsd - bestDualUsd <= toleranceUsd) break;
    const missUsd = pass.missUsd.with(target, price);
    pass =
      holds && fails
        ? priced(placer.passBetween(pricesAt(placer, missUsd), holds, fails), missUsd)
        : passAt(placer, missUsd, pass.chosen);
  }
  return holds && { ...holds, splitUsd };
}

export function cover(placer: Placer, options: CoverageOptions): Covered | undefined {
  const { targets } = placer.problem;
  const isMissed = (pass: Pass, target: number): boolean => pass.use[target] > allowedMisses(targets[target]);
  const holdsAll = (pass: Pass): boolean => !targets.some((_, target) => isMissed(pass, target));
  if (dualUsd(placer, options.start) > (options.cutoffUsd ?? Infinity)) return undefined;
  let covered: Covered | undefined = { ...options.start, splitUsd: options.start.usd };
  for (let round = 0; round < MAX_ROUNDS; round++) {
    for (const target of targets.keys()) {
      covered = settle(placer, target, { ...options, start: covered });
      if (!covered) return undefined;
    }
    if (holdsAll(covered) && (targets.length < 2 || round > 0)) return covered;
  }
  // The targets pull against each other: raise the prices of those that fail until all hold.
  let pass: PricedPass = covered;
  for (let step = 0; step < MAX_STEPS && !holdsAll(pass); step++) {
    const raise = (price: number, target: number): number =>
      isMissed(pass, target) ? (price || modestPrice(placer, pass, target)) * 1.1 ** (step + 1) : price;
    pass = passAt(placer, pass.missUsd.map(raise), pass.chosen);
  }
  return holdsAll(pass) ? { ...pass, splitUsd: pass.usd } : undefined;
}
