/** The multipliers on ports, room and allowances: where they start, how far they step, and how high they may go. */

import { leastBy, range, sum, sumOf } from '../../../base/numbers.js';
import { volumeUsdPerGiB } from '../../bill/fleets.js';
import type { FleetOffer } from './fleet-offers.js';
import { steepestUsd } from './fleet-offers.js';
import type { Population } from './population.js';

/** A VM that can fill a bucket in time costs about this share of what the bucket stores. */
const FILL_STEP = 0.2;

/** One family of multipliers. */
export interface Family {
  values: Float64Array;
  stepSize: Float64Array;
  least: number;
  most?: Float64Array;
}

export function family(length: number, least = -Infinity, most?: Float64Array): Family {
  return { values: new Float64Array(length), stepSize: new Float64Array(length), least, most };
}

export interface CapacityPrices {
  /** By place. */
  port: Family;
  room: Family;
  allowance: Family;
  /** Typical amounts, which bring the slopes to the order of 1. They must be fixed, or the search settles off the peak. */
  usual: Record<'usualSentGiB' | 'usualRoomGiB' | 'usualAllowanceGiB', Float32Array>;
}

/** The price above which a site would take a volume for all that it could ever hold, so that its room no longer binds. */
function fullVolumeUsd(offers: readonly FleetOffer[], catalogGiB: number): number {
  const netUsd = (offer: FleetOffer): number => offer.leastVms * offer.usd;
  const full = leastBy(offers, (offer) => (offer.roomGiB >= catalogGiB * (1 - 1e-9) ? netUsd(offer) : Infinity));
  if (!full || full.roomGiB < catalogGiB * (1 - 1e-9)) return Infinity;
  const smaller = offers.filter(({ roomGiB }) => roomGiB < full.roomGiB * (1 - 1e-9));
  return Math.max(0, ...smaller.map((offer) => (netUsd(full) - netUsd(offer)) / (full.roomGiB - offer.roomGiB)));
}

/** `limitUsd` has the prices that suited the best plan so far. */
export function capacityPrices(population: Population, limitUsd: ReadonlyMap<string, number>): CapacityPrices {
  const { relaxation, scale, items } = population;
  const { problem, places, sites, allowances, allowanceOf, allGiB } = relaxation;
  const options = places.map(({ region }) => problem.options[problem.regions[region].options[0]]);
  const offers = places.map((_, place) => sites.flatMap((site) => (site.place === place ? site.fleets : [])));
  const catalogGiB = sum(items.sizeGiB);
  const usualSentGiB = new Float32Array(places.length).fill(1);
  const usualRoomGiB = new Float32Array(places.length).fill(1);
  const usualAllowanceGiB = new Float32Array(allowances.length);

  const steepest = Float64Array.from(offers, (own, place) =>
    places[place].leastVms > 1 ? Infinity : steepestUsd(own, (offer) => offer.sendableGiB),
  );
  const mostRoomUsd = Float64Array.from(offers, (own) => fullVolumeUsd(own, catalogGiB));
  const mostAllowanceUsd = Float64Array.from(allowances, ({ usd }, index) =>
    Math.min(
      usd,
      steepestUsd(offers.filter((_, place) => allowanceOf[place] === index).flat(), (offer) => offer.includedGiB),
    ),
  );
  const port = family(places.length, 0, steepest);
  const room = family(places.length, 0, mostRoomUsd);
  const allowance = family(allowances.length, 0, mostAllowanceUsd);

  options.forEach((site, place) => {
    const [first] = offers[place];
    const known = (name: string): number | undefined => limitUsd.get(`${name} ${site.id}`);
    const isCapped = steepest[place] < Infinity;
    port.stepSize[place] = isCapped ? steepest[place] : scale.usdPerGiB;
    port.values[place] = isCapped ? steepest[place] / 2 : (known('port') ?? 0);
    if (!first) return;
    usualSentGiB[place] = Math.min(allGiB, first.leastVms * first.sendableGiB) || 1;
    usualRoomGiB[place] = Math.max(first.roomGiB, catalogGiB / 50) || 1;
    if (!site.prices.contentDisk) {
      room.stepSize[place] = Math.min(mostRoomUsd[place], FILL_STEP * scale.copyUsdPerGiB);
      room.values[place] = 0.7 * room.stepSize[place];
      return;
    }
    const roomUsd = volumeUsdPerGiB(site) * places[place].leastVms * 1.06 || (known('disk') ?? scale.copyUsdPerGiB);
    room.values[place] = Math.min(mostRoomUsd[place], roomUsd);
    room.stepSize[place] = Math.min(mostRoomUsd[place], Math.max(roomUsd, scale.copyUsdPerGiB));
  });
  allowances.forEach(({ fixedGiB }, index) => {
    const members = range(places.length).filter((place) => allowanceOf[place] === index);
    const known = limitUsd.get(`pool ${options[members[0]]?.prices.allowancePool}`);
    allowance.values[index] = Math.min(mostAllowanceUsd[index], known ?? Infinity);
    allowance.stepSize[index] = mostAllowanceUsd[index];
    usualAllowanceGiB[index] =
      fixedGiB + sumOf(members, (place) => offers[place][0]?.includedGiB ?? 0) + allGiB / 50 || 1;
  });
  return { port, room, allowance, usual: { usualSentGiB, usualRoomGiB, usualAllowanceGiB } };
}
