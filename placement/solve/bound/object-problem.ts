/**
 * One item's part of the bound, "The object problem" in docs/solver.md: a facility location problem, bounded by its own
 * Lagrangian dual. Each client makes an offer; a holder takes the item where the offers cover its cost, or the rules need it.
 */

import { type Clients, HEATS } from './clients.js';
import type { RelaxedCohort } from './cohort-prices.js';
import type { Population } from './population.js';
import { type Multipliers, type RoutePrices, routePrices } from './route-prices.js';

export class ObjectProblem {
  private readonly prices: RoutePrices;
  /** By holder: what a copy costs, less what the offers pay beyond the service; and what one client's service costs. */
  private readonly netUsd: Float64Array;
  private readonly serviceUsd: Float64Array;
  private readonly isOpen: Uint8Array;

  constructor(
    private readonly population: Population,
    private readonly multipliers: Multipliers,
  ) {
    const width = population.relaxation.places.length;
    this.prices = routePrices(population.relaxation, multipliers, population.rows);
    this.netUsd = new Float64Array(width);
    this.serviceUsd = new Float64Array(width);
    this.isOpen = new Uint8Array(width);
  }

  /** A lower bound on one of the item's cases, whatever the offers. */
  boundUsd(item: number, cohort: RelaxedCohort, clients: Clients, offers: ArrayLike<number>): number {
    const { netUsd, serviceUsd } = this;
    const { firstCopyUsdPerGiB, origin } = cohort;
    const sizeGiB = this.population.items.sizeGiB[item];
    this.priceCopies(item, cohort);
    // The dual charges every set of holders for a first copy, which the origin alone does not need.
    let originOnlyUsd = firstCopyUsdPerGiB && origin !== undefined ? netUsd[origin] : Infinity;
    let usd = 0;
    for (let client = 0; client < clients.count; client++) {
      if (firstCopyUsdPerGiB && client === clients.count - 1) {
        for (let holder = 0; holder < netUsd.length; holder++)
          serviceUsd[holder] = sizeGiB * firstCopyUsdPerGiB[holder];
      } else {
        this.priceService(clients, client, sizeGiB);
        if (origin !== undefined) originOnlyUsd += serviceUsd[origin];
      }
      const offer = offers[client];
      usd += offer;
      for (let holder = 0; holder < netUsd.length; holder++) {
        // Half of this is the surplus where that is positive, and otherwise 0. A branch would mispredict.
        const surplus = offer - serviceUsd[holder];
        netUsd[holder] -= 0.5 * (surplus + Math.abs(surplus));
      }
    }
    return Math.min(originOnlyUsd, usd + this.holdersUsd(cohort));
  }

  private priceCopies(item: number, { usdPerGiB, usdPerObject, roomWeight }: RelaxedCohort): void {
    const { netUsd } = this;
    const { items, copyClass, copyShare } = this.population;
    const { room, copy } = this.multipliers;
    for (let holder = 0; holder < netUsd.length; holder++) {
      const usd = usdPerGiB[holder] + roomWeight[holder] * room[holder];
      const feeUsd = copyShare[item] * copy[copyClass[item] * netUsd.length + holder];
      netUsd[holder] =
        usd === Infinity ? usd : items.sizeGiB[item] * usd + items.objects[item] * usdPerObject[holder] + feeUsd;
    }
  }

  private priceService(clients: Clients, client: number, sizeGiB: number): void {
    const { serviceUsd } = this;
    const { perGiB, hitPerGiB, perRequest } = this.prices;
    const { smallDisks, kinds } = this.population.relaxation;
    const row = clients.row[client];
    const first = row * serviceUsd.length;
    const sentGiB = clients.sentGiB[client];
    const requests = clients.requests[client];
    for (let holder = 0; holder < serviceUsd.length; holder++)
      serviceUsd[holder] = sentGiB * perGiB[first + holder] + requests * perRequest[first + holder];
    const hitFees = Math.floor(row / (kinds.length * HEATS)) * serviceUsd.length;
    for (const { place } of smallDisks) {
      const hitUsd = sentGiB * hitPerGiB[first + place] + sizeGiB * this.multipliers.hit[hitFees + place];
      serviceUsd[place] = Math.min(sentGiB * perGiB[first + place], hitUsd) + requests * perRequest[first + place];
    }
  }

  /** The least that holders who obey the rules add up to. */
  private holdersUsd({ pinned, distinctProviders, replicas }: RelaxedCohort): number {
    const { netUsd, isOpen } = this;
    const { provider } = this.population.relaxation;
    let [usd, count] = [0, 0];
    const take = (holder: number): void => {
      isOpen[holder] = 1;
      usd += holder < 0 ? Infinity : netUsd[holder];
      count++;
    };
    isOpen.fill(0);
    for (const holder of pinned) take(holder);
    for (let holder = 0; holder < netUsd.length; holder++) if (netUsd[holder] < 0 && !isOpen[holder]) take(holder);
    if (distinctProviders) {
      // The cheapest holder is in some best set, and then so is the cheapest of the other providers.
      if (count === 0) take(this.cheapest(-1));
      const first = provider[isOpen.indexOf(1)];
      if (!isOpen.some((open, holder) => open && provider[holder] !== first)) take(this.cheapest(first));
    }
    while (count < replicas) take(this.cheapest(-1));
    return usd;
  }

  /** Of those not yet open, and of any provider but one, or with -1 of any. */
  private cheapest(exceptProvider: number): number {
    const { netUsd, isOpen } = this;
    const { provider } = this.population.relaxation;
    let best = -1;
    for (let holder = 0; holder < netUsd.length; holder++) {
      if (isOpen[holder] || provider[holder] === exceptProvider) continue;
      if (best < 0 || netUsd[holder] < netUsd[best]) best = holder;
    }
    return best;
  }
}
