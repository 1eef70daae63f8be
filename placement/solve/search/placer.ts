/**
 * Given the sites, the entries, a marginal price for everything and a price on each slow request, every object is a
 * small problem of its own. This prices an object's sets of holders and finds the best.
 */

import { marginalUsd, type PoolUsage } from '../../bill/charges.js';
import type { Items } from '../../model/items.js';
import { isWithin, type Problem } from '../../model/problem.js';
import type { Rate } from '../../tariff/rate.js';
import type { HolderSet, HolderSets } from './holder-sets.js';

/** What one pass over the items comes to, at the placer's linear prices. */
export interface Pass {
  chosen: HolderSet[];
  usd: number;
  /** By target. */
  missed: number[];
}

export class Placer {
  /** Roughly the steps taken. */
  work = 0;
  /** By target: the selected item's slow requests on the set that was last priced. */
  readonly missed: number[];
  private readonly width: number;
  private readonly storageUsd: number[];
  private readonly readUsd: number[];
  /** At `entry * sites + holder`, as are the item's own tables below. */
  private readonly routeUsdPerGiB: Float64Array;
  /** By target: 1 at `audience * sites + holder` where that is too slow. */
  private readonly slow: Uint8Array[];
  private readonly entryShare: Float64Array;
  private readonly spreadSlow: Float64Array[];

  private item = 0;
  private targets: number[] = [];
  private activeCount = 0;
  private readonly activeEntries: Int32Array;
  private readonly isActive: Uint8Array;
  private readonly itemUsd: Float64Array;
  private readonly itemSlow: Float64Array[];

  constructor(
    readonly problem: Problem,
    readonly sets: HolderSets,
    readonly entry: readonly number[],
    readonly items: Items,
    pools: PoolUsage,
  ) {
    const { sites, routes } = sets.topology;
    const width = sites.length;
    const table = (): Float64Array => new Float64Array(width * width);
    this.width = width;
    this.missed = problem.targets.map(() => 0);
    this.storageUsd = sites.map(({ prices }) => marginalUsd(prices.storageGiBMonth, pools));
    this.readUsd = sites.map(({ prices }) => marginalUsd(prices.getRequest, pools));
    this.routeUsdPerGiB = table();
    for (let from = 0; from < width; from++) {
      for (let holder = 0; holder < width; holder++) {
        const { hops } = routes[from][holder];
        for (let hop = 1; hop < hops.length; hop++) {
          const rate = sites[hops[hop]].transfer[sites[hops[hop - 1]].region] as Rate;
          this.routeUsdPerGiB[from * width + holder] += marginalUsd(rate, pools);
        }
      }
    }
    this.entryShare = new Float64Array(width);
    this.slow = problem.targets.map(() => new Uint8Array(entry.length * width));
    this.spreadSlow = problem.targets.map(table);
    problem.audiences.forEach(({ share, rttMs }, audience) => {
      const from = entry[audience];
      this.entryShare[from] += share;
      problem.targets.forEach((target, index) => {
        for (let holder = 0; holder < width; holder++) {
          if (isWithin(rttMs[sites[from].region] + routes[from][holder].rttMs, target)) continue;
          this.slow[index][audience * width + holder] = 1;
          this.spreadSlow[index][from * width + holder] += share;
        }
      });
    });
    this.activeEntries = new Int32Array(width);
    this.isActive = new Uint8Array(width);
    this.itemUsd = table();
    this.itemSlow = problem.targets.map(table);
  }

  /** Makes an item the one that `usd`, `score` and `best` speak of. */
  select(item: number): void {
    const { problem, width, itemUsd, itemSlow, isActive, routeUsdPerGiB, readUsd } = this;
    const { placed, cohort } = this.items;
    for (let index = 0; index < this.activeCount; index++) isActive[this.activeEntries[index]] = 0;
    this.activeCount = 0;
    this.item = item;
    this.targets = problem.targetSets[problem.policies[problem.cohorts[cohort[item]].policy].targetSet];
    for (let target = 0; target < this.missed.length; target++) this.missed[target] = 0;
    for (let at = placed.start[item]; at < placed.start[item + 1]; at++) {
      const audience = placed.audience[at];
      const from = this.entry[audience];
      const row = from * width;
      const kept = isActive[from];
      const requests = placed.requests[at];
      if (!kept) this.activeEntries[this.activeCount++] = from;
      isActive[from] = 1;
      for (let holder = 0; holder < width; holder++) {
        const usd = placed.sentGiB[at] * routeUsdPerGiB[row + holder] + requests * readUsd[holder];
        itemUsd[row + holder] = kept * itemUsd[row + holder] + usd;
      }
      for (const target of this.targets) {
        const slow = this.slow[target];
        const table = itemSlow[target];
        for (let holder = 0; holder < width; holder++) {
          table[row + holder] = kept * table[row + holder] + requests * slow[audience * width + holder];
        }
      }
    }
  }

  /** The monthly cost that depends on the holders, with the move; Infinity where the rules forbid them. Sets `missed`. */
  usd(set: HolderSet): number {
    const { items, item, activeCount, activeEntries, targets } = this;
    const move = this.sets.moveCost(set, items.cohort[item]);
    this.work += 1 + activeCount / 4;
    if (move === null) return Infinity;
    if (set.pricedBy !== this) this.price(set);
    const requests = items.spreadRequests[item];
    const { routeOf } = set;
    let usd =
      items.sizeGiB[item] * (set.storageUsdPerGiB + move.usdPerGiB) +
      items.objects[item] * move.usdPerObject +
      items.spreadGiB[item] * set.spreadUsdPerGiB +
      requests * set.spreadUsdPerRequest;
    for (let index = 0; index < activeCount; index++) usd += this.itemUsd[routeOf[activeEntries[index]]];
    for (let at = 0; at < targets.length; at++) {
      const target = targets[at];
      const table = this.itemSlow[target];
      let missed = requests * set.spreadMissed[target];
      for (let index = 0; index < activeCount; index++) missed += table[routeOf[activeEntries[index]]];
      this.missed[target] = missed;
    }
    return usd;
  }

  /** `usd`, plus each slow request at its target's price. */
  score(set: HolderSet, missUsd: readonly number[]): number {
    let score = this.usd(set);
    for (let at = 0; at < this.targets.length; at++) score += missUsd[this.targets[at]] * this.missed[this.targets[at]];
    return score;
  }

  /** The set of least score that adding, dropping and swapping holders leads to from `start`. */
  best(start: HolderSet, missUsd: readonly number[]): HolderSet {
    let best = start;
    let least = this.score(start, missUsd);
    for (let from: HolderSet | undefined; from !== best; ) {
      from = best;
      for (const set of this.sets.neighbours(from)) {
        const score = this.score(set, missUsd);
        if (score < least * (1 - 1e-12)) {
          best = set;
          least = score;
        }
      }
    }
    return best;
  }

  /** Places every item. The sites must be enough for every policy. */
  pass(missUsd: readonly number[], warm?: readonly HolderSet[]): Pass {
    const { items, sets, problem } = this;
    const pass: Pass = { chosen: new Array(items.count), usd: 0, missed: problem.targets.map(() => 0) };
    const lastOfCohort: HolderSet[] = [];
    const stay: (HolderSet | undefined)[] = [];
    for (let item = 0; item < items.count; item++) {
      const cohort = items.cohort[item];
      if (!lastOfCohort[cohort]) {
        lastOfCohort[cohort] = sets.widest(problem.cohorts[cohort].policy) as HolderSet;
        stay[cohort] = sets.previous(cohort);
      }
      this.select(item);
      let set = this.best(warm?.[item] ?? lastOfCohort[cohort], missUsd);
      const unmoved = stay[cohort];
      if (unmoved && unmoved !== set && this.score(unmoved, missUsd) <= this.score(set, missUsd)) {
        set = this.best(unmoved, missUsd);
      }
      pass.usd += this.usd(set);
      for (const target of this.targets) pass.missed[target] += this.missed[target];
      pass.chosen[item] = set;
      lastOfCohort[cohort] = set;
    }
    return pass;
  }

  private price(set: HolderSet): void {
    set.pricedBy = this;
    this.work += 4 * this.width;
    set.storageUsdPerGiB = 0;
    set.spreadUsdPerGiB = 0;
    set.spreadUsdPerRequest = 0;
    for (const holder of set.holders) set.storageUsdPerGiB += this.storageUsd[holder];
    for (let target = 0; target < this.missed.length; target++) set.spreadMissed[target] = 0;
    for (let from = 0; from < this.width; from++) {
      const share = this.entryShare[from];
      if (share === 0) continue;
      const route = set.routeOf[from];
      set.spreadUsdPerGiB += share * this.routeUsdPerGiB[route];
      set.spreadUsdPerRequest += share * this.readUsd[route - from * this.width];
      for (let target = 0; target < this.missed.length; target++)
        set.spreadMissed[target] += this.spreadSlow[target][route];
    }
  }
}
