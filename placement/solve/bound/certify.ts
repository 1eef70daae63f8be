/** Turns multipliers into a proof: every item of the real catalog is bounded at them, one by one. */
import { sum } from '../../../base/numbers.js';
import { ObjectProblem } from './object-problem.js';
import type { Population } from './population.js';
import type { Multipliers } from './route-prices.js';
import type { SiteIncome } from './site-problem.js';
import type { Trained, Trainer } from './train.js';

const STEPS = { least: 2, most: 150 };

/** No plan's objects cost less than `usd`, less what `income` pays for the plan's entries and sites, and less the prices of what it sends and stores. */
export interface Cut {
  usd: number;
  income: SiteIncome;
  /** By place. */
  send: Float64Array;
  room: Float64Array;
}

/** Shares out client-steps. A step costs an item's clients, and what is left unproved falls as its stake over its steps. */
function stepsFor({ stakeUsd, clientCounts }: Population, clientSteps: number): (item: number) => number {
  let total = 0;
  for (let item = 0; item < stakeUsd.length; item++) total += Math.sqrt(stakeUsd[item] * clientCounts[item]);
  return (item) => {
    const steps = (clientSteps / (total || 1)) * Math.sqrt(stakeUsd[item] / (clientCounts[item] || 1));
    return Math.max(STEPS.least, Math.min(STEPS.most, Math.floor(steps)));
  };
}

/** With no multipliers but those on room: the required copies at the lowest prices, and every request a hit. */
export function floorCut(population: Population, room: Float64Array): Cut {
  const { relaxation, items } = population;
  const leastOf = (prices: Float64Array, copies: number): number => sum(prices.toSorted().subarray(0, copies));
  const cohorts = relaxation.cohorts.map(({ usdPerGiB, usdPerObject, roomWeight, replicas }) => ({
    perGiB: leastOf(
      usdPerGiB.map((usd, place) => usd + roomWeight[place] * room[place]),
      replicas,
    ),
    perObject: leastOf(usdPerObject, replicas),
  }));
  let usd = relaxation.constantUsd + sum(population.requests) * Math.min(...relaxation.readUsd);
  items.cohort.forEach((cohort, item) => {
    usd += items.sizeGiB[item] * cohorts[cohort].perGiB + items.objects[item] * cohorts[cohort].perObject;
  });
  return { usd, income: population.emptyIncome(), send: room.map(() => 0), room };
}

/** How the catalog's bound at one node is cut up and how much work it gets. */
export interface Share {
  part: number;
  parts: number;
  /** For all parts together: clients times steps, and how much of the bound may be given up to finish sooner. */
  clientSteps: number;
  toleranceUsd: number;
}

/** What one part of the items costs at least, at a node's multipliers. */
export function certify(population: Population, trainer: Trainer, node: Trained, share: Share): number {
  const { count } = population.items;
  const object = new ObjectProblem(population, trainer.standAt(node).multipliers);
  const stepsOf = stepsFor(population, share.clientSteps);
  const [first, end] = [share.part, share.part + 1].map((part) => Math.floor((count * part) / share.parts));
  let usd = 0;
  for (let item = first; item < end; item++) {
    const clients = trainer.take(population, item);
    const cases = population.casesOf(item);
    let leastUsd = Infinity;
    for (let index = cases.length - 1; index >= 0; index--) {
      const offers = trainer.offers(index, stepsOf(item), share.toleranceUsd / count, leastUsd);
      leastUsd = Math.min(leastUsd, object.boundUsd(item, cases[index], clients, offers));
    }
    usd += leastUsd;
  }
  return usd;
}

/** `itemsUsd` is what `certify` gives for all parts. */
export function cutAt(population: Population, multipliers: Multipliers, itemsUsd: number): Cut {
  const income = population.emptyIncome();
  population.pay(multipliers, income);
  return {
    usd: population.constantUsd(multipliers) + itemsUsd,
    income,
    send: multipliers.send,
    room: multipliers.room,
  };
}
