/**
 * What prices alone cannot do for whole objects. `settle` moves them until the limits are nearly kept, `repair` until
 * they are kept, `occupy` gives every site an object, and `trim` spends what is left of the limits.
 */

import { sumOf } from '../../../base/numbers.js';
import type { HolderSet } from './holder-sets.js';
import type { PriceCurve } from './ledger.js';

import { Ledger } from './ledger.js';
import type { Limit } from './limits.js';
import type { Pass, Placer } from './placer.js';

const SETTLE_SWEEPS = 3;
const REPAIR_STEPS = 16;
/** Few objects make a packing problem, which may take several tries. */
const FEW_OBJECTS = 2000;
const TRIES_WITH_FEW = 5;
const TRIM_PRICES = [0.85, 0.5, 0];
/** Leftover limits that are worth less than this share of the cost are not worth a sweep. */
const LEAST_TRIM = 2e-5;
const OCCUPY_ITEMS = 300;
/** In multiples of a limit's scale: a price that nothing is worth. */
const FORBIDDING = 1e12;

/** The method of multipliers: each sweep charges more steeply around the caps, and leaves its last prices to the next. */
function settle(ledger: Ledger, order: Uint32Array, limitUsd: Float64Array, steepness: number): void {
  for (let sweep = 0; sweep < SETTLE_SWEEPS; sweep++) {
    const curves = ledger.limits.map(({ size }, limit) => ({
      below: limitUsd[limit],
      above: limitUsd[limit],
      slope: (steepness * 2 ** sweep * ledger.scaleUsd[limit]) / size,
    }));
    ledger.sweep(order, curves);
    for (const [limit, curve] of curves.entries()) limitUsd[limit] = ledger.priceOf(limit, curve);
  }
}

/** Raises the price beyond each cap in steps, so that the objects that mind least move first. */
function repair(ledger: Ledger, order: Uint32Array, limitUsd: Float64Array): boolean {
  const isDone = (): boolean => !ledger.limits.some((_, limit) => ledger.isBroken(limit));
  for (let step = 0; step < REPAIR_STEPS && !isDone(); step++) {
    const broken = ledger.broken();
    const curves = ledger.limits.map(({ overUsd }, limit) => {
      const rise = broken.includes(limit) || step > REPAIR_STEPS / 2 ? 0.03 * 3 ** step : 3 ** (step + 3);
      return {
        below: limitUsd[limit],
        above: Math.min(overUsd, limitUsd[limit] + rise * ledger.scaleUsd[limit]),
        slope: 0,
      };
    });
    const sites = broken.map((limit) => ledger.siteOf(limit));
    const items = sites.includes(-1)
      ? order
      : order.filter((item) => ledger.chosen[item].holders.some((site) => sites.includes(site)));
    ledger.sweep(items, curves, curves, isDone);
  }
  return isDone();
}

/** Prices that keep every forbidden limit, with this share of each price below its cap. */
function strictCurves({ limits, scaleUsd }: Ledger, limitUsd: Float64Array, share: number): PriceCurve[] {
  return limits.map(({ overUsd }, limit) => ({
    below: share * limitUsd[limit],
    above: Math.min(overUsd, FORBIDDING * scaleUsd[limit]),
    slope: 0,
  }));
}

/** A region with no object has no resources, so a site that is only an entry gets the object that costs least there. */
function occupy(ledger: Ledger, order: Uint32Array, site: number, real: PriceCurve[]): boolean {
  const { placer, chosen } = ledger;
  const { problem, items, sets } = placer;
  const { region } = placer.table.topology.sites[site];
  const allowed = order.filter((item) => problem.policies[problem.cohorts[items.cohort[item]].policy].allowed[region]);
  let best: { item: number; set: HolderSet; savingUsd: number } | undefined;
  for (const item of allowed.sort((a, b) => items.sizeGiB[a] - items.sizeGiB[b]).subarray(0, OCCUPY_ITEMS)) {
    placer.select(item);
    const wider = sets.toggle(chosen[item], site);
    for (const set of [wider, ...chosen[item].holders.map((holder) => sets.toggle(wider, holder))]) {
      const savingUsd = ledger.savingUsd(item, set, real);
      if (savingUsd > (best?.savingUsd ?? -Infinity)) best = { item, set, savingUsd };
    }
  }
  if (!best) return false;
  placer.select(best.item);
  ledger.savingUsd(best.item, best.set, real);
  ledger.take(best.item, best.set);
  return ledger.broken().length === 0;
}

function trim(ledger: Ledger, order: Uint32Array, limitUsd: Float64Array, costUsd: number): void {
  const { limits, amounts } = ledger;
  const real = strictCurves(ledger, limitUsd, 0);
  for (const share of TRIM_PRICES) {
    const leftUsd = sumOf(limits.keys(), (limit) => limitUsd[limit] * Math.max(0, limits[limit].cap - amounts[limit]));
    if (order.length > FEW_OBJECTS && leftUsd <= LEAST_TRIM * costUsd) return;
    ledger.sweep(order, strictCurves(ledger, limitUsd, share), real);
  }
}

export interface FinishOptions {
  limits: readonly Limit[];
  /** By limit: the prices of the pass. */
  limitUsd: ArrayLike<number>;
  /** The items, the weightiest first. */
  order: Uint32Array;
  /** About what the whole plan costs. */
  costUsd: number;
  /** Whether the pass is known to keep the limits already. */
  isSettled: boolean;
}

/** Undefined where the objects could not be made to keep the limits, or some site can hold nothing. */
export function finish(placer: Placer, pass: Pass, options: FinishOptions): Ledger | undefined {
  const { order, costUsd, isSettled } = options;
  const limits = options.limits.map((limit) => ({ ...limit }));
  const limitUsd = Float64Array.from(options.limitUsd);
  const scaleUsd = limitUsd.map((usd, limit) => usd + (0.001 * costUsd) / limits[limit].size);
  const ledger = new Ledger(placer, limits, scaleUsd, pass);
  for (let attempt = 0; !(isSettled && ledger.broken().length === 0); attempt++) {
    if (attempt === (order.length > FEW_OBJECTS ? 2 : TRIES_WITH_FEW)) return undefined;
    settle(ledger, order, limitUsd, (order.length > FEW_OBJECTS ? 2 : 0.5) * 6 ** attempt);
    if (repair(ledger, order, limitUsd)) break;
    // Rather than fail, let the evaluator buy a larger fleet wherever the objects will not keep within one.
    for (const limit of attempt > 0 || order.length > FEW_OBJECTS ? ledger.broken() : []) {
      if (limits[limit].canGrow) limits[limit].overUsd = 3 * scaleUsd[limit];
    }
    if (repair(ledger, order, limitUsd)) break;
  }
  ledger.setPrices(strictCurves(ledger, limitUsd, 1));
  for (const site of ledger.held.keys()) {
    if (ledger.held[site] === 0 && !occupy(ledger, order, site, strictCurves(ledger, limitUsd, 0))) return undefined;
  }
  if (limits.length > 0) trim(ledger, order, limitUsd, costUsd);
  ledger.setPrices(strictCurves(ledger, limitUsd, 1));
  return ledger;
}
