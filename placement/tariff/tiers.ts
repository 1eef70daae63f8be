/** One marginal tier: each unit from `from` up to the next tier costs `usd`. */
export interface Tier {
  from: number;
  usd: number;
}

export interface TierCharge {
  /** The tier's own bounds; the last tier ends at Infinity. */
  from: number;
  to: number;
  quantity: number;
  unitPriceUsd: number;
  usd: number;
}

/** The part of `quantity` that falls in each tier, after `alreadyUsed` units of the same pool. */
export function splitTiers(tiers: readonly Tier[], quantity: number, alreadyUsed = 0): TierCharge[] {
  return tiers.flatMap(({ from, usd }, index) => {
    const to = tiers[index + 1]?.from ?? Number.POSITIVE_INFINITY;
    const within = Math.min(quantity, to - alreadyUsed) - Math.max(0, from - alreadyUsed);
    return within > 0 ? [{ from, to, quantity: within, unitPriceUsd: usd, usd: within * usd }] : [];
  });
}

/** The sum of `splitTiers`, without allocating: solvers call it in their inner loops. */
export function tieredUsd(tiers: readonly Tier[], quantity: number): number {
  let usd = 0;
  for (let index = 0; index < tiers.length && quantity > tiers[index].from; index++) {
    const to = index + 1 < tiers.length ? Math.min(quantity, tiers[index + 1].from) : quantity;
    usd += (to - tiers[index].from) * tiers[index].usd;
  }
  return usd;
}

export function sameTiers(a: readonly Tier[], b: readonly Tier[]): boolean {
  return a.length === b.length && a.every((tier, index) => tier.from === b[index].from && tier.usd === b[index].usd);
}

/** Drops the binary noise of a sum or product of decimal prices. */
export function roundPrice(usd: number): number {
  return Number(usd.toPrecision(12));
}

function withoutRepeats(tiers: readonly Tier[]): Tier[] {
  return tiers.filter((tier, index) => tier.usd !== tiers[index - 1]?.usd);
}

/** At every volume, the dearer of the two prices. */
export function dearerTiers(a: readonly Tier[], b: readonly Tier[]): Tier[] {
  const priceAt = (tiers: readonly Tier[], from: number): number => tiers.findLast((t) => t.from <= from)?.usd ?? 0;
  const bounds = [...new Set([...a, ...b].map(({ from }) => from))].sort((x, y) => x - y);
  return withoutRepeats(bounds.map((from) => ({ from, usd: Math.max(priceAt(a, from), priceAt(b, from)) })));
}

/**
 * A provider's tiers as the planner needs them: from 0, and never rising. A free allowance is dropped, since the rest
 * of the account may have used it. A paid tier that is cheaper than a later one is raised, which makes an estimate.
 * No tier is left of a price that is free throughout.
 */
export function chargedTiers(published: readonly Tier[]): { tiers: Tier[]; estimated?: string } {
  const paid = published.filter(({ usd }) => usd > 0).sort((a, b) => a.from - b.from);
  const raised = paid.map(({ from }, index) => ({
    from: index === 0 ? 0 : from,
    usd: Math.max(...paid.slice(index).map(({ usd }) => usd)),
  }));
  const tiers = withoutRepeats(raised);
  if (raised.every(({ usd }, index) => usd === paid[index].usd)) return { tiers };
  return { tiers, estimated: 'a tier listed as cheaper than a later one is raised to match it' };
}
