/** Straight lines under a tiered price, for the lower bound. `mostUsed` is the most that any plan could use of it. */

import { sumOf } from '../../base/numbers.js';
import type { Rate } from './rate.js';
import type { Tier } from './tiers.js';
import { tieredUsd } from './tiers.js';

function reached({ tiers }: Rate, mostUsed: number): Tier[] {
  return tiers.filter(({ from }, index) => index === 0 || from < mostUsed);
}

/** The least that one more unit can add, whatever else is used. */
export function leastUsd(rate: Rate, mostUsed = Infinity): number {
  let least = rate.tiers[0].usd;
  for (const { from, usd } of rate.tiers) if (from < mostUsed && usd < least) least = usd;
  return least;
}

export function meanUsd({ tiers }: Rate, used: number): number {
  return used > 0 ? tieredUsd(tiers, used) / used : tiers[0].usd;
}

/** No use has a lower mean price. */
export function leastMeanUsd(rate: Rate, mostUsed: number): number {
  const atEnd = mostUsed < Infinity ? meanUsd(rate, mostUsed) : leastUsd(rate);
  return Math.min(atEnd, ...reached(rate, mostUsed).map(({ from }) => meanUsd(rate, from)));
}

/** The most that a budget buys. */
export function affordable({ tiers }: Rate, budgetUsd: number): number {
  const last = tiers.findLast(({ from }) => tieredUsd(tiers, from) <= budgetUsd) ?? tiers[0];
  return last.usd > 0 ? last.from + (budgetUsd - tieredUsd(tiers, last.from)) / last.usd : Infinity;
}

/** The line that a cost follows within one tier. */
export interface Piece {
  fixedUsd: number;
  unitUsd: number;
}

export function piecesOf(tiers: readonly Tier[]): Piece[] {
  return tiers.map(({ from, usd }) => ({ fixedUsd: tieredUsd(tiers, from) - usd * from, unitUsd: usd }));
}

/** A tiered cost is the least of `pieces`, which only fall, plus a surcharge beyond each volume at which the price rises. */
export function fallsAndRises(rate: Rate, mostUsed: number): { pieces: Piece[]; rises: Tier[] } {
  const falls: Tier[] = [];
  const rises: Tier[] = [];
  reached(rate, mostUsed).forEach(({ from, usd }, index, tiers) => {
    const step = usd - (tiers[index - 1]?.usd ?? 0);
    if (index > 0 && step > 0) rises.push({ from, usd: step });
    else falls.push({ from, usd: usd - sumOf(rises, (rise) => rise.usd) });
  });
  return { pieces: piecesOf(falls), rises };
}

export function onlyFalls({ tiers }: Rate): boolean {
  for (let at = 1; at < tiers.length; at++) if (tiers[at].usd > tiers[at - 1].usd) return false;
  return true;
}

/** The volumes at which a price rises, and by how much. */
export function risesOf(rate: Rate | undefined): Tier[] {
  return rate && !onlyFalls(rate) ? fallsAndRises(rate, Infinity).rises : [];
}
