/**
 * Given the sites, the entries and a price for everything that objects share, every object is a small problem of its
 * own. This sets that problem up, and adds up what its answer costs and uses.
 */

import type { PoolUsage } from '../../bill/charges.js';
import { marginalUsd } from '../../bill/charges.js';
import type { RoomUse } from '../../model/disks.js';
import { roomUseOf } from '../../model/disks.js';
import type { Items } from '../../model/items.js';
import type { Counted, Problem } from '../../model/problem.js';
import { HolderSearch } from './best-holders.js';
import type { HolderSet, HolderSets, MoveCost } from './holder-sets.js';
import { RouteTable } from './route-table.js';

/** Of placements that cost the same, the one that takes less of the disks wins by this much. */
const TIE_USD_PER_GIB = 1e-5;
/** What a copy costs on a disk that can take none. It is finite, so that a set with such a copy can still be left. */
const NO_ROOM_USD = 1e9;

/** What one pass over the items comes to. */
export interface Pass {
  chosen: HolderSet[];
  /** At `item * sites + entry`: the route of its misses, where the item has demand there. */
  routes: Uint16Array;
  /** At the bill's marginal prices, without those set on the placer. */
  usd: number;
  /** In the order of `Slots`. */
  use: Float64Array;
}

export class Placer {
  readonly table: RouteTable;
  readonly search: HolderSearch;
  /** By site. */
  readonly roomUse: (RoomUse | undefined)[];
  private readonly storageUsd: number[];
  private readonly roomUsd: Float64Array;
  /** By target. */
  private readonly countsBytes: boolean[];
  private ownWork = 0;

  private item = 0;
  private targetSet = 0;
  /** By entry: the selected item's demand. */
  private readonly sentGiB: Float64Array;
  private readonly requests: Float64Array;
  /** At `entry * sites + holder`: 1 where the direct route is cheaper than the relayed one. */
  private readonly goesDirect: Uint8Array;
  /** Likewise: what the direct route costs, where there is a relayed one too. */
  private readonly directUsd: Float64Array;
  /** By entry: 1 while it is among the search's `entries`. */
  private readonly isListed: Uint8Array;

  constructor(
    readonly problem: Problem,
    readonly sets: HolderSets,
    entry: readonly number[],
    readonly items: Items,
    pools: PoolUsage,
  ) {
    const { sites } = sets.topology;
    this.table = new RouteTable(problem, sets.topology, entry, pools);
    this.search = new HolderSearch(sets, problem.routing === 'nearest');
    this.roomUse = sites.map((site) => site.prices.contentDisk && roomUseOf(problem, site));
    this.storageUsd = sites.map(({ prices }) =>
      prices.contentDisk ? TIE_USD_PER_GIB : marginalUsd(prices.storageGiBMonth, pools),
    );
    this.countsBytes = problem.targets.map(({ count }) => count === 'bytes');
    this.roomUsd = new Float64Array(sites.length);
    this.sentGiB = new Float64Array(sites.length);
    this.requests = new Float64Array(sites.length);
    this.goesDirect = new Uint8Array(sites.length ** 2);
    this.directUsd = new Float64Array(sites.length ** 2);
    this.isListed = new Uint8Array(sites.length);
    this.ownWork = 100 + (sites.length * (sites.length + entry.length)) / 3;
  }

  /** Roughly the steps taken. */
  get work(): number {
    return this.ownWork + this.search.work;
  }

  /** In the order of `Slots`. */
  setPrices(prices: ArrayLike<number>): void {
    const { table } = this;
    table.setPrices(prices);
    for (let site = 0; site < table.width; site++) this.roomUsd[site] = prices[table.slots.room + site];
    this.ownWork += (table.width * (table.entries.length + table.entry.length)) / 4;
  }

  /** The room that a copy of the selected item takes at a site. */
  roomGiB(site: number): number {
    const use = this.roomUse[site];
    const { cohort, sizeGiB } = this.search;
    if (!use || sizeGiB === 0) return 0;
    if (this.sets.sourcesOf(cohort).isHeld[site]) return use.keptWeight * sizeGiB;
    return use.addedWeight === Infinity ? NO_ROOM_USD : sizeGiB;
  }

  /** Makes an item the one that `search`, `route` and `measure` speak of. */
  select(item: number): void {
    const { problem, items, search, table, directUsd, goesDirect } = this;
    const { width } = table;
    const { copyUsd, serviceUsd, entries } = search;
    const cohort = items.cohort[item];
    const { allowed, targetSet } = problem.policies[problem.cohorts[cohort].policy];
    this.item = item;
    this.targetSet = targetSet;
    search.cohort = cohort;
    search.sizeGiB = items.sizeGiB[item];
    search.objects = items.objects[item];
    const { leastFillUsd } = this.sets.sourcesOf(cohort);
    for (let site = 0; site < width; site++) {
      const roomGiB = this.roomGiB(site);
      const roomUsd = roomGiB === NO_ROOM_USD ? NO_ROOM_USD : roomGiB * this.roomUsd[site];
      const usd = search.sizeGiB * (this.storageUsd[site] + leastFillUsd[site]) + roomUsd;
      copyUsd[site] = allowed[table.topology.sites[site].region] ? usd : Infinity;
    }
    this.priceDemand(item);
    for (const entry of entries) {
      const row = entry * width;
      for (const holder of table.alsoDirect[entry]) {
        const isCheaper = directUsd[row + holder] < serviceUsd[row + holder];
        goesDirect[row + holder] = isCheaper ? 1 : 0;
        if (isCheaper) serviceUsd[row + holder] = directUsd[row + holder];
      }
      // An entry must serve what it holds, so the cost of its hits comes with the copy.
      copyUsd[entry] += serviceUsd[row + entry];
      serviceUsd[row + entry] = 0;
    }
    this.ownWork += 4 + ((entries.length + 2) * width) / 12;
  }

  /** Writes the selected item's cheapest routes to these holders. Says whether any differs from what was there. */
  route(set: HolderSet, routes: Uint16Array, first: number): boolean {
    const { width } = this.table;
    let differs = false;
    for (const entry of this.search.entries) {
      const holder = this.search.holderFor(set, entry);
      const route = holder + width * this.goesDirect[entry * width + holder];
      differs ||= routes[first + entry] !== route;
      routes[first + entry] = route;
    }
    return differs;
  }

  /** Adds what the selected item uses, `times` over, and returns what it costs once. */
  measure(set: HolderSet, routes: Uint16Array, first: number, use: Float64Array, times = 1): number {
    const { items, item, table, search, countsBytes } = this;
    const { width, slots, topology } = table;
    const targets = this.problem.targetSets[this.targetSet];
    const move = this.sets.moveCost(set, search.cohort) as MoveCost;
    let usd = search.sizeGiB * move.usdPerGiB + search.objects * move.usdPerObject;
    for (const holder of set.holders) {
      usd += search.sizeGiB * this.storageUsd[holder];
      use[slots.room + holder] += times * this.roomGiB(holder);
    }
    for (const entry of search.entries) {
      const route = routes[first + entry];
      const at = entry * 2 * width + route;
      const { hops } = topology.routes[entry][route];
      usd += this.sentGiB[entry] * table.billedPerGiB[at] + this.requests[entry] * table.readUsd[route % width];
      for (let hop = 1; hop < hops.length; hop++) {
        use[slots.sent + hops[hop]] += times * this.sentGiB[entry];
        use[slots.asked + hops[hop]] += times * this.requests[entry];
      }
      for (const target of targets) {
        const spread = countsBytes[target] ? items.spreadGiB : items.spreadRequests;
        use[target] += times * spread[item] * table.spreadSlow[target][at];
      }
    }
    const { start, audience, requests, sentGiB } = items.placed;
    for (let at = start[item]; at < start[item + 1]; at++) {
      const route = audience[at] * 2 * width + routes[first + table.entry[audience[at]]];
      for (const target of targets)
        use[target] += times * (countsBytes[target] ? sentGiB : requests)[at] * table.slow[target][route];
    }
    this.ownWork += (search.entries.length * (4 + set.holders.length)) / 8;
    return usd;
  }

  /** Places every item at these prices. The sites must be enough for every policy. */
  pass(prices: ArrayLike<number>, warm?: readonly HolderSet[]): Pass {
    const { items, sets, problem, search } = this;
    const { width, slots } = this.table;
    this.setPrices(prices);
    const routes = new Uint16Array(items.count * width).fill(NO_ROUTE);
    const pass: Pass = { chosen: new Array(items.count), routes, usd: 0, use: new Float64Array(slots.count) };
    const lastOfCohort: HolderSet[] = [];
    const stay: (HolderSet | undefined)[] = [];
    for (let item = 0; item < items.count; item++) {
      const cohort = items.cohort[item];
      if (!lastOfCohort[cohort]) {
        stay[cohort] = sets.previous(cohort);
        lastOfCohort[cohort] = stay[cohort] ?? sets.widest(problem.cohorts[cohort].policy);
      }
      this.select(item);
      let set = search.best(warm?.[item] ?? lastOfCohort[cohort]);
      const unmoved = stay[cohort];
      if (unmoved && unmoved !== set && search.usd(unmoved) <= search.usd(set)) set = search.best(unmoved);
      this.route(set, routes, item * width);
      pass.usd += this.measure(set, routes, item * width, pass.use);
      pass.chosen[item] = set;
      lastOfCohort[cohort] = set;
    }
    return pass;
  }

  /** A pass at prices between those of two others. An item that both place alike would be placed so again, and stays. */
  passBetween(prices: ArrayLike<number>, one: Pass, other: Pass): Pass {
    const { search } = this;
    const { width } = this.table;
    const [chosen, routes, use] = [one.chosen.slice(), one.routes.slice(), one.use.slice()];
    let { usd } = one;
    this.setPrices(prices);
    for (let item = 0, first = 0; item < chosen.length; item++, first += width) {
      let isAlike = chosen[item] === other.chosen[item];
      for (let at = first; isAlike && at < first + width; at++) isAlike = routes[at] === other.routes[at];
      if (isAlike) continue;
      this.select(item);
      usd -= this.measure(chosen[item], routes, first, use, -1);
      chosen[item] = search.best(
        search.usd(other.chosen[item]) < search.usd(chosen[item]) ? other.chosen[item] : chosen[item],
      );
      this.route(chosen[item], routes, first);
      usd += this.measure(chosen[item], routes, first, use);
    }
    this.ownWork += (chosen.length * width) / 24;
    return { chosen, routes, usd, use };
  }

  /** Lists the entries at which the item has demand, and prices every route from each. */
  private priceDemand(item: number): void {
    const { items, table, sentGiB, requests, isListed } = this;
    const { entries } = this.search;
    const { placed } = items;
    const spreadGiB = items.spreadGiB[item];
    const spreadRequests = items.spreadRequests[item];
    let count = 0;
    for (const entry of entries) isListed[entry] = 0;
    if (spreadGiB > 0 || spreadRequests > 0) {
      for (const entry of table.entries) {
        entries[count++] = entry;
        sentGiB[entry] = spreadGiB * table.entryShare[entry];
        requests[entry] = spreadRequests * table.entryShare[entry];
        this.addRoutes(entry, table.spreadUsd[this.targetSet], entry, spreadGiB, spreadRequests);
      }
    }
    for (let at = placed.start[item]; at < placed.start[item + 1]; at++) {
      const entry = table.entry[placed.audience[at]];
      if (!isListed[entry]) {
        entries[count++] = entry;
        sentGiB[entry] = requests[entry] = 0;
      }
      sentGiB[entry] += placed.sentGiB[at];
      requests[entry] += placed.requests[at];
      const prices = table.audienceUsd[this.targetSet];
      this.addRoutes(entry, prices, placed.audience[at], placed.sentGiB[at], placed.requests[at]);
    }
    if (entries.length > count) entries.length = count;
  }

  /** Adds demand, at one row of these prices, to every route from an entry. The first demand there replaces what was. */
  private addRoutes(
    entry: number,
    { bytes: perGiB, requests: perRequest }: Record<Counted, Float64Array>,
    priceRow: number,
    sentGiB: number,
    requests: number,
  ): void {
    const { directUsd, isListed } = this;
    const { serviceUsd } = this.search;
    const { width, alsoDirect } = this.table;
    const row = entry * width;
    const from = priceRow * 2 * width;
    if (isListed[entry]) {
      for (let holder = 0; holder < width; holder++)
        serviceUsd[row + holder] += sentGiB * perGiB[from + holder] + requests * perRequest[from + holder];
    } else {
      for (let holder = 0; holder < width; holder++)
        serviceUsd[row + holder] = sentGiB * perGiB[from + holder] + requests * perRequest[from + holder];
    }
    for (const holder of alsoDirect[entry]) {
      const usd = sentGiB * perGiB[from + width + holder] + requests * perRequest[from + width + holder];
      directUsd[row + holder] = isListed[entry] ? directUsd[row + holder] + usd : usd;
    }
    isListed[entry] = 1;
  }
}

/** In `Pass.routes`: the item has no demand at this entry. */
export const NO_ROUTE = 0xffff;
