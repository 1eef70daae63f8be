/** Linear prices that never overstate a tiered one. They rest on the price book's promise that no price rises with volume. */
import type { Rate } from './rate.js';
import { tieredUsd } from './tiers.js';

/** The price in the last tier that `mostUsed` reaches: the least that one more unit can add, whatever else is used. */
export function leastUsd({ tiers }: Rate, mostUsed = Infinity): number {
  return (tiers.findLast(({ from }) => from < mostUsed) ?? tiers[0]).usd;
}

/** The mean price at `mostUsed`: no smaller use has a lower one. */
export function meanUsd({ tiers }: Rate, mostUsed: number): number {
  return mostUsed > 0 ? tieredUsd(tiers, mostUsed) / mostUsed : tiers[0].usd;
}

export interface Piece {
  fixedUsd: number;
  unitUsd: number;
}

/** A tiered cost is the least of these lines, one for each tier that `mostUsed` reaches. */
export function piecesOf({ tiers }: Rate, mostUsed: number): Piece[] {
  return tiers
    .filter(({ from }, index) => index === 0 || from < mostUsed)
    .map(({ from, usd }) => ({ fixedUsd: tieredUsd(tiers, from) - usd * from, unitUsd: usd }));
}
