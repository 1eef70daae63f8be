/** The multipliers of "The relaxation" in docs/solver.md: where each starts, and how far it may step. */

import { sum, sumOf } from '../../../base/numbers.js';
import { type CapacityPrices, capacityPrices, type Family, family } from './capacity-prices.js';
import { HEATS } from './clients.js';
import { widthOf } from './kernel-tables.js';
import type { Population } from './population.js';

/**
 * Who starts with the prices of egress and of slow entries. `objects` suits a library whose latency is bought with
 * copies, `sites` one whose latency is bought with dearer egress, and `both` one on disks, where cheap sites serve most and
 * only dear ones reach the rest: there objects start with the egress, and sites with the slow entries.
 */
export type Outlook = 'objects' | 'sites' | 'both';

/** In typical prices. These and the stepSizes below were tuned on the benchmark; they affect only how tight the bound is. */
const FEE_STEP_SIZES = {
  objects: { byte: 3, request: 0.3 },
  sites: { byte: 1, request: 1 },
  both: { byte: 3, request: 1 },
};

const HIT_STEP = 1.5;

/** What the best plan so far says of the prices. */
export interface Guess {
  outlook: Outlook;
  missUsd: number[];
  limitUsd: ReadonlyMap<string, number>;
}

/** Rows of figures by place have the kernel's width. */
export interface DualPoint extends CapacityPrices {
  /** Fees that tie a class of clients to its audience's entry, for its bytes and for its requests. */
  byte: Family;
  request: Family;
  /** The price of a slow request. */
  miss: Family;
  /** Fees that tie a class of objects' copies to open sites. */
  copy: Family;
  /** Fees that keep what an audience finds at its entry within one disk. */
  hit: Family;
  /** What each client offers to holders in each of its item's cases, and each audience to sites, beyond its cheapest. */
  premium: Family;
  audiencePremium: Family;
}

function byteFees(population: Population, { outlook }: Guess, allowanceUsd: Float64Array): Family {
  const { relaxation, scale } = population;
  const width = widthOf(relaxation);
  const fees = family(population.sentGiB.length * width);
  const { byte, request } = FEE_STEP_SIZES[outlook];
  for (const row of population.rows)
    fees.stepSize.fill(byte * scale.usdPerGiB + request * scale.slowUsdPerGiB, row * width, (row + 1) * width);
  if (outlook === 'sites') return fees;

  const egressUsd = relaxation.problem.audiences.map(() => new Float64Array(width).fill(Infinity));
  for (const { place, pools } of relaxation.sites) {
    for (const { audiences, pieces, allowances } of pools) {
      const usd = pieces[0].unitUsd + sumOf(allowances, (allowance) => allowanceUsd[allowance]);
      for (const audience of audiences) egressUsd[audience][place] = Math.min(egressUsd[audience][place], usd);
    }
  }
  const finiteUsd = egressUsd.map((own) => own.map((usd) => (usd < Infinity ? usd : 0)));
  for (const row of population.sentGiB.keys())
    fees.values.set(finiteUsd[Math.floor(row / (relaxation.kinds.length * HEATS))], row * width);
  return fees;
}

function requestFees({ relaxation, scale, requests, rows }: Population, { outlook }: Guess): Family {
  const width = widthOf(relaxation);
  const fees = family(requests.length * width);
  for (const row of rows)
    fees.stepSize.fill(FEE_STEP_SIZES[outlook].request * scale.usdPerRequest, row * width, (row + 1) * width);
  return fees;
}

function missPrices({ relaxation, scale }: Population, { missUsd }: Guess, allRequests: number): Family {
  const { targets } = relaxation.problem;
  const miss = family(targets.length, 0);
  miss.values.set(missUsd);
  targets.forEach(({ total, count }, target) => {
    const allUsd = count === 'bytes' ? scale.slowUsdPerGiB * relaxation.allGiB : scale.usdPerRequest * allRequests;
    if (total > 0) miss.stepSize[target] = Math.max(missUsd[target], allUsd / total / targets.length);
  });
  return miss;
}

function copyFees({ relaxation, scale, copyClasses }: Population): Family {
  const width = widthOf(relaxation);
  const fees = family(relaxation.problem.policies.length * HEATS * width, 0);
  for (const index of copyClasses) fees.stepSize.fill(0.5 * scale.siteUsd, index * width, (index + 1) * width);
  // A fast VM costs several times the usual, and the copies that need it start out paying for it.
  for (const { place, fleets } of relaxation.sites.filter(({ place }) => relaxation.places[place].fillsAny)) {
    const usd = Math.min(...fleets.map((offer) => offer.usd));
    for (const index of usd < Infinity ? copyClasses : []) {
      fees.stepSize[index * width + place] = 0.5 * usd;
      fees.values[index * width + place] = usd / copyClasses.length;
    }
  }
  return fees;
}

function premiums(population: Population): Family {
  const { relaxation, items, clientCount, clientCounts } = population;
  const premium = family(clientCount * (relaxation.cohorts.some(({ atHome }) => atHome) ? 2 : 1), 0);
  for (let item = 0, first = 0; item < items.count; first += clientCounts[item++])
    population.stepSizes(item, population.clientsOf(item), premium.stepSize.subarray(first));
  premium.stepSize.copyWithin(clientCount, 0);
  return premium;
}

export function firstPoint(population: Population, guess: Guess): DualPoint {
  const { relaxation, scale, items } = population;
  const { audiences } = relaxation.problem;
  const width = widthOf(relaxation);
  const capacity = capacityPrices(population, guess.limitUsd);
  const allRequests = sumOf(audiences, ({ requests }) => requests) || 1;
  const [hit, audiencePremium] = [family(audiences.length * width, 0), family(audiences.length)];
  const catalogGiB = sum(items.sizeGiB);
  audiences.forEach(({ egressGiB, requests }, audience) => {
    for (const { place } of relaxation.smallDisks)
      hit.stepSize[audience * width + place] = (HIT_STEP * egressGiB * scale.usdPerGiB) / catalogGiB;
    audiencePremium.stepSize[audience] =
      2 * (egressGiB * scale.usdPerGiB + 3 * scale.siteUsd * (requests / allRequests + 0.3 / audiences.length));
  });
  return {
    ...capacity,
    byte: byteFees(population, guess, capacity.allowance.values),
    request: requestFees(population, guess),
    miss: missPrices(population, guess, allRequests),
    copy: copyFees(population),
    hit,
    premium: premiums(population),
    audiencePremium,
  };
}
