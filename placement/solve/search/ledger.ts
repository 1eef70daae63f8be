/** A placement of whole objects that is changed one object at a time, with its use of each limit kept right. */

import { range } from '../../../base/numbers.js';
import type { HolderSet } from './holder-sets.js';
import type { Limit } from './limits.js';
import { amountOf, slotPrices } from './limits.js';
import type { Pass, Placer } from './placer.js';

/** The prices are set again once one has moved by this share of its scale. */
const STALE_SHARE = 0.004;

/** What a unit of a limit costs: `below` at its cap and `above` just past it, changing by `slope` for each unit from there. */
export interface PriceCurve {
  below: number;
  above: number;
  slope: number;
}

function priceAt({ cap, overUsd }: Limit, { below, above, slope }: PriceCurve, amount: number): number {
  const beyond = amount - cap;
  return beyond > 0 ? Math.min(overUsd, above + slope * beyond) : Math.max(0, below + slope * beyond);
}

/** The area under `priceAt` from the cap. */
function costAt({ cap, overUsd }: Limit, { below, above, slope }: PriceCurve, amount: number): number {
  const beyond = amount - cap;
  if (slope === 0) return beyond * (beyond > 0 ? Math.min(overUsd, above) : below);
  if (beyond <= 0) {
    const part = Math.max(beyond, -below / slope);
    return part * (below + (slope * part) / 2);
  }
  const part = Math.max(0, Math.min(beyond, (overUsd - above) / slope));
  return part * (above + (slope * part) / 2) + (beyond > part ? overUsd * (beyond - part) : 0);
}

export class Ledger {
  readonly chosen: HolderSet[];
  readonly routes: Uint16Array;
  /** By limit. */
  readonly amounts: Float64Array;
  /** By site: its objects. */
  readonly held: Uint32Array;
  /** By site: the limits on its room. Those are priced for each object exactly, and the others at the margin. */
  private readonly roomLimits: number[][];
  private readonly marginal: number[];
  private readonly use: Float64Array;
  private readonly changes: Float64Array;
  private readonly trial: Uint16Array;

  constructor(
    readonly placer: Placer,
    readonly limits: readonly Limit[],
    /** By limit: about what a unit of it is worth. */
    readonly scaleUsd: Float64Array,
    pass: Pass,
  ) {
    const { width, slots } = placer.table;
    this.chosen = [...pass.chosen];
    this.routes = pass.routes.slice();
    this.amounts = Float64Array.from(limits, (limit) => amountOf(limit, pass.use));
    this.held = new Uint32Array(width);
    for (const set of this.chosen) for (const holder of set.holders) this.held[holder]++;
    const all = range(limits.length);
    this.roomLimits = range(width).map((site) =>
      all.filter((limit) => limits[limit].terms[0][0] === slots.room + site),
    );
    this.marginal = all.filter((limit) => !this.roomLimits.some((ofSite) => ofSite.includes(limit)));
    this.use = new Float64Array(slots.count);
    this.changes = new Float64Array(limits.length);
    this.trial = new Uint16Array(width);
  }

  /** The forbidden limits that are passed. */
  broken(): number[] {
    return range(this.limits.length).filter((limit) => this.isBroken(limit));
  }

  isBroken(limit: number): boolean {
    return this.limits[limit].overUsd === Infinity && this.amounts[limit] > this.limits[limit].cap;
  }

  /** The site whose room a limit is on, or -1. */
  siteOf(limit: number): number {
    return this.roomLimits.findIndex((ofSite) => ofSite.includes(limit));
  }

  priceOf(limit: number, curve: PriceCurve): number {
    return priceAt(this.limits[limit], curve, this.amounts[limit]);
  }

  /** Offers each item its best choice at the `offered` curves, and takes it if it saves at the `real` ones. */
  sweep(items: Iterable<number>, offered: readonly PriceCurve[], real = offered, isDone = (): boolean => false): void {
    const { placer, limits, amounts } = this;
    let prices = this.setPrices(offered);
    for (const item of items) {
      placer.select(item);
      const { holders } = this.chosen[item];
      for (let site = 0; site < this.roomLimits.length; site++) {
        const roomGiB = this.roomLimits[site].length > 0 ? placer.roomGiB(site) : 0;
        if (roomGiB === 0) continue;
        for (const limit of this.roomLimits[site]) {
          const without = amounts[limit] - (holders.includes(site) ? roomGiB : 0);
          const curve = offered[limit];
          placer.search.copyUsd[site] +=
            costAt(limits[limit], curve, without + roomGiB) - costAt(limits[limit], curve, without);
        }
      }
      const set = placer.search.best(this.chosen[item]);
      if (!(this.savingUsd(item, set, real) > 1e-12)) continue;
      this.take(item, set);
      if (isDone()) return;
      const isStale = (limit: number): boolean =>
        Math.abs(this.priceOf(limit, offered[limit]) - prices[limit]) > STALE_SHARE * this.scaleUsd[limit];
      if (this.marginal.some(isStale)) prices = this.setPrices(offered);
    }
  }

  setPrices(curves: readonly PriceCurve[]): Float64Array {
    const prices = new Float64Array(this.limits.length);
    for (const limit of this.marginal) prices[limit] = this.priceOf(limit, curves[limit]);
    this.placer.setPrices(slotPrices(this.limits, prices, this.placer.table.slots));
    return prices;
  }

  /** What moving the selected item there saves; -Infinity where the rules forbid it or it would empty a site. */
  savingUsd(item: number, set: HolderSet, curves: readonly PriceCurve[]): number {
    const { placer, limits, amounts, changes, trial, use } = this;
    const [old, first] = [this.chosen[item], item * trial.length];
    for (let entry = 0; entry < trial.length; entry++) trial[entry] = this.routes[first + entry];
    if (!placer.route(set, trial, 0) && set.mask === old.mask) return 0;
    if (!placer.sets.moveCost(set, placer.items.cohort[item])) return -Infinity;
    if (old.holders.some((site) => this.held[site] === 1 && !set.holders.includes(site))) return -Infinity;
    let usd = placer.measure(old, this.routes, first, use.fill(0), -1) - placer.measure(set, trial, 0, use);
    for (let limit = 0; limit < limits.length; limit++) {
      changes[limit] = amountOf(limits[limit], use);
      if (changes[limit] === 0) continue;
      usd += costAt(limits[limit], curves[limit], amounts[limit]);
      usd -= costAt(limits[limit], curves[limit], amounts[limit] + changes[limit]);
    }
    return usd;
  }

  /** Makes the move that `savingUsd` last weighed. */
  take(item: number, set: HolderSet): void {
    for (let limit = 0; limit < this.limits.length; limit++) this.amounts[limit] += this.changes[limit];
    for (const site of this.chosen[item].holders) this.held[site]--;
    for (const site of set.holders) this.held[site]++;
    this.chosen[item] = set;
    this.routes.set(this.trial, item * this.trial.length);
  }
}
