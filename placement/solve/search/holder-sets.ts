/** The sets of holders of one topology as a lazily built graph, so that a million objects share what is known of each. */
import { copiesFor, copyRate, deployedSites } from '../../bill/copies.js';
import { nearestHolders, type Topology } from '../../bill/topology.js';
import { obeys, type Placement, type Problem } from '../../model/problem.js';

/** Past this many sets the graph is forgotten and rebuilt, which bounds memory when there are many sites. */
const MAX_SETS = 60_000;
/** In a larger set, a holder is swapped only for one of the few sites nearest to it. */
const FULL_SWAP_HOLDERS = 3;
const NEAR_SWAPS = 3;

/** The one-time cost of reaching a set from a cohort's previous holders, as a part of each month of the horizon. */
export interface MoveCost {
  usdPerGiB: number;
  usdPerObject: number;
}

export interface HolderSet {
  holders: number[];
  mask: bigint;
  /** By entry: `entry * sites + holder`. */
  routeOf: number[];
  neighbours: HolderSet[] | undefined;
  /** By cohort; null where the cohort's policy forbids the set. */
  moveCosts: (MoveCost | null | undefined)[];
  /** The placer that wrote the fields below. */
  pricedBy: object | undefined;
  storageUsdPerGiB: number;
  spreadUsdPerGiB: number;
  spreadUsdPerRequest: number;
  /** By target: the share of spread requests that miss it. */
  spreadMissed: number[];
}

export class HolderSets {
  private readonly known = new Map<bigint, HolderSet>();
  private readonly bits: bigint[];

  constructor(
    private readonly problem: Problem,
    readonly topology: Topology,
  ) {
    this.bits = topology.sites.map((_, site) => 1n << BigInt(site));
  }

  of(holders: readonly number[]): HolderSet {
    return this.withMask(holders.reduce((mask, site) => mask | this.bits[site], 0n));
  }

  /** Every site that a policy allows, which may still be too few for it. */
  widest(policy: number): HolderSet | undefined {
    const { allowed } = this.problem.policies[policy];
    const holders = this.topology.sites.flatMap(({ region }, site) => (allowed[region] ? site : []));
    return holders.length > 0 ? this.of(holders) : undefined;
  }

  /** The previous holders that are still sites. */
  previous(cohort: number): HolderSet | undefined {
    const { previous } = this.problem.cohorts[cohort];
    const holders = this.topology.sites.flatMap(({ region }, site) => (previous.includes(region) ? site : []));
    return holders.length > 0 ? this.of(holders) : undefined;
  }

  /** The sets that differ by one site added, dropped or swapped. */
  neighbours(set: HolderSet): HolderSet[] {
    if (set.neighbours) return set.neighbours;
    if (this.known.size > MAX_SETS) this.forget();
    const masks = this.bits.map((bit) => set.mask ^ bit).filter((mask) => mask !== 0n);
    for (const holder of set.holders) {
      const others = this.topology.preference[holder].filter((site) => (set.mask & this.bits[site]) === 0n);
      for (const site of set.holders.length > FULL_SWAP_HOLDERS ? others.slice(0, NEAR_SWAPS) : others) {
        masks.push(set.mask ^ this.bits[holder] ^ this.bits[site]);
      }
    }
    this.known.set(set.mask, set);
    set.neighbours = masks.map((mask) => this.withMask(mask));
    return set.neighbours;
  }

  moveCost(set: HolderSet, cohort: number): MoveCost | null {
    const known = set.moveCosts[cohort];
    if (known !== undefined) return known;
    set.moveCosts[cohort] = this.priceMove(set, cohort);
    return set.moveCosts[cohort];
  }

  private priceMove(set: HolderSet, cohort: number): MoveCost | null {
    const { problem, topology } = this;
    const targets = set.holders.map((site) => topology.sites[site]);
    const { policy, previous } = problem.cohorts[cohort];
    if (!obeys(problem.policies[policy], targets)) return null;
    const cost = { usdPerGiB: 0, usdPerObject: 0 };
    for (const { from, to } of copiesFor(problem, deployedSites(problem, previous, topology.sites), targets)) {
      const readUsd = (from ? from.prices.getRequest : problem.originGet)?.tiers[0].usd ?? 0;
      cost.usdPerGiB += (copyRate(problem, from, to)?.tiers[0].usd ?? 0) / problem.horizonMonths;
      cost.usdPerObject += (readUsd + to.prices.putRequest.tiers[0].usd) / problem.horizonMonths;
    }
    return cost;
  }

  private withMask(mask: bigint): HolderSet {
    const known = this.known.get(mask);
    if (known) return known;
    const holders: number[] = [];
    for (let site = 0; site < this.bits.length; site++) if (mask & this.bits[site]) holders.push(site);
    const set: HolderSet = {
      holders,
      mask,
      routeOf: nearestHolders(this.topology, holders).map((holder, entry) => entry * this.bits.length + holder),
      neighbours: undefined,
      moveCosts: [],
      pricedBy: undefined,
      storageUsdPerGiB: Number.NaN,
      spreadUsdPerGiB: Number.NaN,
      spreadUsdPerRequest: Number.NaN,
      spreadMissed: [],
    };
    this.known.set(mask, set);
    return set;
  }

  private forget(): void {
    for (const set of this.known.values()) set.neighbours = undefined;
    this.known.clear();
  }
}

export function placementOf(chosen: readonly HolderSet[]): Placement {
  const byObject = new Map<HolderSet, number>();
  const byMask = new Map<bigint, number>();
  const sets: number[][] = [];
  const setOf = new Uint32Array(chosen.length);
  for (let item = 0; item < chosen.length; item++) {
    const set = chosen[item];
    let index = byObject.get(set);
    if (index === undefined) {
      index = byMask.get(set.mask) ?? sets.push(set.holders) - 1;
      byMask.set(set.mask, index);
      byObject.set(set, index);
    }
    setOf[item] = index;
  }
  return { sets, setOf };
}
