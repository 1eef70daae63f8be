import { sum } from '../../../base/numbers.js';
import type { Items } from '../../model/items.js';
import { allowedMisses } from '../../model/latency.js';
import { type Clients, clientLister, HEATS, heatOf, type Scale, worthUsd } from './clients.js';
import type { RelaxedCohort } from './cohort-prices.js';
import type { Relaxation } from './relaxation.js';
import type { Multipliers } from './route-prices.js';
import type { SiteIncome } from './site-problem.js';

/** Lets empty objects count toward needing a site. */
const LEAST_GIB = 1e-9;
/** An item's premiums never add up to more than this many copies cost. */
const MANY_COPIES = 8;
const STEP_PER_STAKE = 2;

/** Items sorted into the bound's classes, with each class's totals. */
export class Population {
  readonly clientsOf: (item: number) => Clients;
  /** By row. */
  readonly sentGiB: Float64Array;
  readonly requests: Float64Array;
  /** Those with any demand. */
  readonly rows: number[];
  /** By item: `policy * HEATS + heat`, and its share of that class. */
  readonly copyClass: Int32Array;
  readonly copyShare: Float64Array;
  readonly copyClasses: number[];
  /** By item: its clients, and about how much of the bound depends on their premiums. */
  readonly clientCounts: Uint16Array;
  readonly stakeUsd: Float64Array;
  readonly clientCount: number;

  constructor(
    readonly relaxation: Relaxation,
    readonly scale: Scale,
    readonly items: Items,
  ) {
    const { problem, cohorts } = relaxation;
    this.clientsOf = clientLister(relaxation, scale, items);
    this.sentGiB = new Float64Array(problem.audiences.length * relaxation.kinds.length * HEATS);
    this.requests = new Float64Array(this.sentGiB.length);
    this.copyClass = Int32Array.from(
      items.cohort,
      (cohort, item) => cohorts[cohort].policy * HEATS + heatOf(scale, items, item),
    );
    this.clientCounts = new Uint16Array(items.count);
    const itemUsd = new Float64Array(items.count);
    const classGiB = new Float64Array(problem.policies.length * HEATS);
    for (let item = 0; item < items.count; item++) {
      const { count, row, sentGiB, requests } = this.clientsOf(item);
      for (let client = 0; client < count; client++) {
        this.sentGiB[row[client]] += sentGiB[client];
        this.requests[row[client]] += requests[client];
        itemUsd[item] += worthUsd(scale, sentGiB[client], requests[client]);
      }
      this.clientCounts[item] = count;
      if (cohorts[items.cohort[item]].firstCopyUsdPerGiB)
        itemUsd[item] += (items.sizeGiB[item] * scale.usdPerGiB) / problem.horizonMonths;
      classGiB[this.copyClass[item]] += items.sizeGiB[item] + LEAST_GIB;
    }
    this.copyShare = items.sizeGiB.map((sizeGiB, item) => (sizeGiB + LEAST_GIB) / classGiB[this.copyClass[item]]);
    this.clientCount = sum(this.clientCounts);
    this.stakeUsd = itemUsd.map((usd, item) =>
      Math.min(usd, MANY_COPIES * (items.sizeGiB[item] * scale.copyUsdPerGiB + this.copyShare[item] * scale.siteUsd)),
    );
    this.rows = [...this.sentGiB.keys()].filter((row) => this.sentGiB[row] > 0 || this.requests[row] > 0);
    this.copyClasses = [...classGiB.keys()].filter((index) => classGiB[index] > 0);
  }

  /** Writes how far each client's premium may need to move: its part of the item's stake. */
  stepSizes(item: number, { count, sentGiB, requests }: Clients, into: Float32Array | Float64Array): void {
    let allUsd = 0;
    for (let client = 0; client < count; client++) {
      into[client] = worthUsd(this.scale, sentGiB[client], requests[client]);
      allUsd += into[client];
    }
    for (let client = 0; client < count; client++)
      into[client] *= (STEP_PER_STAKE * this.stakeUsd[item]) / (allUsd || 1);
    const firstCopy = this.relaxation.cohorts[this.items.cohort[item]].firstCopyUsdPerGiB;
    if (firstCopy)
      into[count - 1] = (this.items.sizeGiB[item] * 4 * this.scale.usdPerGiB) / this.relaxation.problem.horizonMonths;
  }

  emptyIncome(): SiteIncome {
    const { problem, places } = this.relaxation;
    return {
      entryUsd: new Float64Array(problem.audiences.length * places.length),
      openUsd: new Float64Array(places.length),
    };
  }

  /** The cases that between them cover an item's placements. Its bound is the least of theirs. */
  casesOf(item: number): RelaxedCohort[] {
    const cohort = this.relaxation.cohorts[this.items.cohort[item]];
    return cohort.atHome ? [cohort, cohort.atHome] : [cohort];
  }

  /** Writes what these items pay the sites at the multipliers. */
  pay({ byte, request, copy, hit }: Multipliers, { entryUsd, openUsd }: SiteIncome): void {
    const width = openUsd.length;
    const classes = this.relaxation.kinds.length * HEATS;
    entryUsd.fill(0);
    openUsd.fill(0);
    for (const row of this.rows) {
      const [to, from, sentGiB, requests] = [
        Math.floor(row / classes) * width,
        row * width,
        this.sentGiB[row],
        this.requests[row],
      ];
      for (let entry = 0; entry < width; entry++)
        entryUsd[to + entry] += sentGiB * byte[from + entry] + requests * request[from + entry];
    }
    for (const { place, roomGiB } of this.relaxation.smallDisks) {
      for (let at = place; at < hit.length; at += width) entryUsd[at] += roomGiB * hit[at];
    }
    for (const index of this.copyClasses) {
      for (let holder = 0; holder < width; holder++) openUsd[holder] += copy[index * width + holder];
    }
  }

  /** The part of the dual that belongs to neither an object nor a site. */
  constantUsd({ miss }: Multipliers): number {
    const { problem, constantUsd } = this.relaxation;
    return problem.targets.reduce((usd, target, index) => usd - miss[index] * allowedMisses(target), constantUsd);
  }
}
