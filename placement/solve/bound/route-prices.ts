/** What a client pays to be answered by each holder, through whichever entry is cheapest at the multipliers. */

import { sumOf } from '../../../base/numbers.js';
import type { Counted } from '../../model/problem.js';
import { HEATS } from './clients.js';
import { NEVER } from './kernel.js';
import type { Relaxation } from './relaxation.js';

/** The multipliers that objects pay, from "The relaxation" in docs/solver.md. Only the first two may be negative. */
export interface Multipliers {
  /** At `row * places + entry`: what a class of clients pays an entry for a GiB, and for a request. */
  byte: Float64Array;
  request: Float64Array;
  /** By target: the price of a slow request, or of a slow GiB. */
  miss: Float64Array;
  /** At `(policy * HEATS + heat) * places + holder`: what all of a class of objects pay to have a site there. */
  copy: Float64Array;
  /** By place: the price of a GiB sent to another site, for its port and its allowance, and of a GiB of its room. */
  send: Float64Array;
  room: Float64Array;
  /**
   * At `audience * places + place`, for small disks: the price of each GiB of objects that the audience finds at its entry.
   * Without it an audience could enter at several sites in part, and so find there more than any one disk holds.
   */
  hit: Float64Array;
}

/** Each at `row * places + holder`. For a small disk, `perGiB` is the price of a miss, and `hitPerGiB` that of a hit. */
export interface RoutePrices {
  perGiB: Float64Array;
  hitPerGiB: Float64Array;
  perRequest: Float64Array;
}

/** By entry, then holder: what a GiB or a request of one row pays on top of the entry's fee. */
type Tolls = (row: number) => Float64Array[];

function tollsOf(relaxation: Relaxation, { miss, send }: Multipliers, count: Counted): Tolls {
  const { problem, kinds, near, transferUsd, readUsd } = relaxation;
  const links = transferUsd.map((_, entry) =>
    count === 'requests'
      ? readUsd
      : send.map((usd, holder) => (holder === entry ? 0 : usd + transferUsd[holder][entry])),
  );
  const counted = problem.targetSets.map((set) => set.filter((target) => problem.targets[target].count === count));
  const allSlow = counted.map((targets) => {
    const slowUsd = sumOf(targets, (target) => miss[target]);
    return links.map((row) => row.map((usd) => usd + slowUsd));
  });
  let last = { group: -1, tolls: links };
  return (row) => {
    const group = Math.floor(row / HEATS);
    if (group === last.group) return last.tolls;
    const { targetSet } = kinds[group % kinds.length];
    const tolls = [...allSlow[targetSet]];
    for (const { entry, slow } of counted[targetSet].length > 0 ? near[Math.floor(group / kinds.length)] : []) {
      tolls[entry] = links[entry].slice();
      for (const target of counted[targetSet])
        for (let holder = 0; holder < links.length; holder++)
          tolls[entry][holder] += miss[target] * slow[target][holder];
    }
    last = { group, tolls };
    return tolls;
  };
}

function pricesOf(fees: Float64Array, tollsAt: Tolls, rows: readonly number[], isSmallDisk: Uint8Array): Float64Array {
  const width = isSmallDisk.length;
  const prices = new Float64Array(fees.length).fill(NEVER);
  for (const row of rows) {
    const [tolls, base] = [tollsAt(row), row * width];
    for (let entry = 0; entry < width; entry++) {
      const [fee, own, missesOnly] = [fees[base + entry], tolls[entry], isSmallDisk[entry] ? entry : -1];
      for (let holder = 0; holder < width; holder++)
        if (fee + own[holder] < prices[base + holder] && holder !== missesOnly)
          prices[base + holder] = fee + own[holder];
    }
  }
  return prices;
}

function smallDisksOf({ places, smallDisks }: Relaxation): Uint8Array {
  return Uint8Array.from(places, (_, place) => Number(smallDisks.some((disk) => disk.place === place)));
}

export function routePrices(relaxation: Relaxation, multipliers: Multipliers, rows: readonly number[]): RoutePrices {
  const { byte, request } = multipliers;
  const width = relaxation.places.length;
  const byteTolls = tollsOf(relaxation, multipliers, 'bytes');
  const hitPerGiB = new Float64Array(byte.length);
  for (const row of rows) {
    for (const { place } of relaxation.smallDisks)
      hitPerGiB[row * width + place] = byte[row * width + place] + byteTolls(row)[place][place];
  }
  return {
    perGiB: pricesOf(byte, byteTolls, rows, smallDisksOf(relaxation)),
    hitPerGiB,
    perRequest: pricesOf(request, tollsOf(relaxation, multipliers, 'requests'), rows, new Uint8Array(width)),
  };
}

/** The lowest fees that give the same prices. */
export function leastFees(relaxation: Relaxation, multipliers: Multipliers, rows: readonly number[]): Multipliers {
  const width = relaxation.places.length;
  const { perGiB, perRequest } = routePrices(relaxation, multipliers, rows);
  const lowered = (fees: Float64Array, prices: Float64Array, count: Counted): Float64Array => {
    const [least, tollsAt] = [fees.slice(), tollsOf(relaxation, multipliers, count)];
    for (const row of rows) {
      tollsAt(row).forEach((tolls, entry) => {
        let fee = -Infinity;
        for (let holder = 0; holder < width; holder++)
          fee = Math.max(fee, prices[row * width + holder] - tolls[holder]);
        least[row * width + entry] = fee;
      });
    }
    return least;
  };
  const byte = relaxation.smallDisks.length > 0 ? multipliers.byte : lowered(multipliers.byte, perGiB, 'bytes');
  return { ...multipliers, byte, request: lowered(multipliers.request, perRequest, 'requests') };
}
