/** One object's choice of holders: a facility location problem, solved by adding, dropping and swapping one at a time. */
import type { HolderSet, HolderSets } from './holder-sets.js';

const MOST_CHANGES = 300;

export class HolderSearch {
  /** Roughly the steps taken. */
  work = 0;
  /** By site: what a copy there costs; Infinity where there may be none. */
  readonly copyUsd: Float64Array;
  /** At `entry * sites + holder`: what answering the entry from there costs. It must be 0 from the entry itself. */
  readonly serviceUsd: Float64Array;
  /** Likewise: an entry takes the holder for which this is least. */
  readonly rank: Float64Array;
  /** The entries with any demand. */
  readonly entries: number[] = [];
  cohort = 0;
  sizeGiB = 0;
  objects = 0;

  private readonly width: number;
  private readonly addUsd: Float64Array;
  private readonly dropUsd: Float64Array;
  /** At `dropped * sites + added`: what a swap changes beyond its add and its drop. */
  private readonly swapUsd: Float64Array;
  private readonly holds: Uint8Array;

  /** With `byDistance`, an entry takes its nearest holder and not its cheapest. */
  constructor(
    private readonly sets: HolderSets,
    byDistance: boolean,
  ) {
    const { preference } = sets.topology;
    const width = preference.length;
    this.width = width;
    this.copyUsd = new Float64Array(width);
    this.addUsd = new Float64Array(width);
    this.dropUsd = new Float64Array(width);
    this.holds = new Uint8Array(width);
    this.serviceUsd = new Float64Array(width * width);
    this.swapUsd = new Float64Array((width + 1) * width);
    this.rank = byDistance ? new Float64Array(width * width) : this.serviceUsd;
    for (const [entry, order] of byDistance ? preference.entries() : []) {
      for (const [place, site] of order.entries()) this.rank[entry * width + site] = site === entry ? -1 : place;
    }
  }

  /** The holder that answers an entry. An entry serves what it holds. */
  holderFor({ holders }: HolderSet, entry: number): number {
    const row = entry * this.width;
    let best = holders[0];
    for (let at = 0; at < holders.length; at++) {
      if (holders[at] === entry) return entry;
      if (this.rank[row + holders[at]] < this.rank[row + best]) best = holders[at];
    }
    return best;
  }

  /** Infinity where the rules forbid the set. */
  usd(set: HolderSet): number {
    let usd = this.moveUsd(set);
    for (const holder of set.holders) usd += this.copyUsd[holder];
    for (const entry of this.entries) usd += this.serviceUsd[entry * this.width + this.holderFor(set, entry)];
    return usd;
  }

  /** `start` must be allowed. */
  best(start: HolderSet): HolderSet {
    let set = start;
    for (let change = 0; change < MOST_CHANGES; change++) {
      const next = this.bestNeighbour(set, this.weighChanges(set));
      if (next === set) break;
      set = next;
    }
    return set;
  }

  /** What moving there costs beyond the part that `copyUsd` has. */
  private moveUsd(set: HolderSet): number {
    const move = this.sets.moveCost(set, this.cohort);
    return move ? this.sizeGiB * move.extraUsdPerGiB + this.objects * move.usdPerObject : Infinity;
  }

  /** Fills the three tables in one pass, from each entry's best two holders (Whitaker's fast interchange). Returns the service's cost. */
  private weighChanges({ holders }: HolderSet): number {
    const { width, addUsd, dropUsd, swapUsd, serviceUsd, rank, entries } = this;
    let usd = 0;
    for (let site = 0; site < width; site++) addUsd[site] = this.copyUsd[site];
    for (const holder of holders) {
      dropUsd[holder] = -this.copyUsd[holder];
      for (let at = holder * width, end = at + width; at < end; at++) swapUsd[at] = 0;
    }
    for (let index = 0; index < entries.length; index++) {
      const row = entries[index] * width;
      let first = -1;
      let firstRank = Infinity;
      let secondRank = Infinity;
      let firstUsd = 0;
      let secondUsd = 0;
      for (let at = 0; at < holders.length; at++) {
        const value = rank[row + holders[at]];
        if (value >= secondRank) continue;
        if (value < firstRank) {
          secondRank = firstRank;
          secondUsd = firstUsd;
          first = holders[at];
          firstRank = value;
          firstUsd = serviceUsd[row + first];
        } else {
          secondRank = value;
          secondUsd = serviceUsd[row + holders[at]];
        }
      }
      usd += firstUsd;
      dropUsd[first] += secondUsd - firstUsd;
      const swaps = first * width;
      for (let site = 0; site < width; site++) {
        const value = rank[row + site];
        if (value >= secondRank) continue;
        if (value < firstRank) {
          addUsd[site] += serviceUsd[row + site] - firstUsd;
          swapUsd[swaps + site] += firstUsd - secondUsd;
        } else swapUsd[swaps + site] += serviceUsd[row + site] - secondUsd;
      }
    }
    this.work += 4 + ((entries.length + holders.length) * (width + holders.length)) / 12;
    return usd;
  }

  private bestNeighbour(set: HolderSet, serviceUsd: number): HolderSet {
    const { width, addUsd, dropUsd, swapUsd, holds, sets } = this;
    const { holders } = set;
    const movedUsd = this.moveUsd(set);
    let best = set;
    // A move never costs less than nothing, so most changes are ruled out before their set is looked at.
    let leastUsd = movedUsd - 1e-11 * (serviceUsd + movedUsd) - 1e-18;
    for (const holder of holders) holds[holder] = 1;
    for (let at = -1; at < holders.length; at++) {
      const dropped = at < 0 ? -1 : holders[at];
      const aloneUsd = at < 0 ? 0 : dropUsd[dropped];
      // The row after the last is all zeros, for dropping nothing.
      const swaps = (at < 0 ? width : dropped) * width;
      for (let added = at < 0 || holders.length === 1 ? 0 : -1; added < width; added++) {
        const usd = added < 0 ? aloneUsd : aloneUsd + (addUsd[added] + swapUsd[swaps + added]);
        if (!(usd < leastUsd) || (added >= 0 && holds[added])) continue;
        let next = added < 0 ? set : sets.toggle(set, added);
        if (dropped >= 0) next = sets.toggle(next, dropped);
        this.work += 1;
        const totalUsd = usd + this.moveUsd(next);
        if (totalUsd >= leastUsd) continue;
        best = next;
        leastUsd = totalUsd;
      }
    }
    for (const holder of holders) holds[holder] = 0;
    return best;
  }
}
