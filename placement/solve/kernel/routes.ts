/** What a row's clients pay to be answered by each holder, through whichever entry is cheapest. */

import { Floats, NEVER } from './lanes';
import * as t from './tables';

/** Adds to a row's fees the bans, and the share of each target's price that the sites take on. */
function setFees(fees: Floats, own: Floats, audience: i32, counts: Floats): void {
  fees.copy(t.width, own);
  fees.add(t.width, t.banned.from(audience * t.width), NEVER);
  for (let target = 0; target < t.targets; target++) {
    const usd = counts[target] * t.values[t.missAt + target];
    if (usd > 0) fees.add(t.width, t.fastShare.from((target * t.audiences + audience) * t.width), usd);
  }
}

/** By an audience's near entry, then holder: the link and the slowness. With a `stride` of 0, all have the same `links`. */
function setNearTolls(tolls: Floats, audience: i32, counts: Floats, links: Floats, stride: i32): void {
  const width = t.width;
  const first = t.nearStart[audience];
  const count = t.nearStart[audience + 1] - first;
  for (let near = 0; near < count; near++)
    tolls.from(near * width).copy(width, links.from(t.nearEntry[first + near] * stride));
  for (let target = 0; target < t.targets; target++) {
    const usd = counts[target] * t.values[t.missAt + target];
    if (usd > 0) tolls.add(count * width, t.slowShare.from((target * t.nearCount + first) * width), usd);
  }
}

/**
 * Lowers each holder's price to the least, over a list of entries, of the entry's fee and its row of `tolls`. It is a hot
 * loop, so it keeps sixteen holders in registers.
 */
function lower(prices: Floats, fees: Floats, tolls: Floats, entries: i32): void {
  const width = t.width;
  for (let holder = 0; holder < width; holder += 16) {
    const own = prices.from(holder);
    let first = own.four(0);
    let second = own.four(4);
    let third = own.four(8);
    let fourth = own.four(12);
    let row = tolls.from(holder);
    for (let entry = 0; entry < entries; entry++) {
      const fee = fees.splat(entry);
      first = f32x4.pmin(first, f32x4.add(row.four(0), fee));
      second = f32x4.pmin(second, f32x4.add(row.four(4), fee));
      third = f32x4.pmin(third, f32x4.add(row.four(8), fee));
      fourth = f32x4.pmin(fourth, f32x4.add(row.four(12), fee));
      row = row.from(width);
    }
    own.setFour(0, first);
    own.setFour(4, second);
    own.setFour(8, third);
    own.setFour(12, fourth);
  }
}

function lowerByNear(prices: Floats, fees: Floats, audience: i32, tolls: Floats): void {
  const first = t.nearStart[audience];
  const count = t.nearStart[audience + 1] - first;
  for (let near = 0; near < count; near++) t.scratch[near] = fees[t.nearEntry[first + near]];
  lower(prices, t.scratch, tolls, count);
}

/** A small disk's hits have a price of their own. */
function priceHits(prices: Floats, fees: Floats, audience: i32, counts: Floats): void {
  for (let place = 0; place < t.places; place++) {
    const near = t.nearIndex[audience * t.width + place];
    prices[place] = t.smallRoomGiB[place] > 0 ? fees[place] + routeSlowUsd(near, place, counts) : NEVER;
  }
}

function setLinks(): void {
  const width = t.width;
  for (let place = 0; place < t.places; place++) {
    const allowance = t.allowanceOf[place];
    t.sendUsd[place] = t.values[t.portAt + place] + (allowance >= 0 ? t.values[t.allowanceAt + allowance] : 0);
  }
  for (let entry = 0; entry < t.places; entry++) {
    const links = t.linkUsd.from(entry * width);
    links.copy(width, t.transferTo.from(entry * width));
    links.add(width, t.sendUsd, 1);
    links[entry] = t.smallRoomGiB[entry] > 0 ? NEVER : 0;
    for (let holder = 0; holder < t.places; holder++) t.linkFromUsd[holder * width + entry] = links[holder];
  }
}

/** The share of an audience that misses a target. `near` is an index of `nearEntry`, or -1 for an entry that is not near. */
export function slowShareOf(target: i32, near: i32, holder: i32): f32 {
  return near < 0 ? 1 : t.slowShare[(target * t.nearCount + near) * t.width + holder];
}

export function routeSlowUsd(near: i32, holder: i32, counts: Floats): f32 {
  let usd: f32 = 0;
  for (let target = 0; target < t.targets; target++)
    usd += counts[target] * t.values[t.missAt + target] * slowShareOf(target, near, holder);
  return usd;
}

export function isUsed(row: i32): bool {
  return t.rowGiB[row] > 0 || t.rowRequests[row] > 0;
}

/** Without `all`, only for the rows that the miniature has. */
export function priceRoutes(all: bool): void {
  const width = t.width;
  setLinks();
  for (let row = 0, last = -1; row < t.rows; row++) {
    if (!all && !isUsed(row)) continue;
    const at = row * width;
    const audience = t.rowAudience[row];
    const countsBytes = t.countsBytes.from(t.rowTargetSet[row] * t.targets);
    const countsRequests = t.countsRequests.from(t.rowTargetSet[row] * t.targets);
    const slowByteUsd = routeSlowUsd(-1, 0, countsBytes);
    const slowRequestUsd = routeSlowUsd(-1, 0, countsRequests);
    if (last < 0 || audience !== t.rowAudience[last] || t.rowTargetSet[row] !== t.rowTargetSet[last]) {
      if (slowByteUsd > 0) setNearTolls(t.nearByteUsd, audience, countsBytes, t.linkUsd, width);
      if (slowRequestUsd > 0) setNearTolls(t.nearRequestUsd, audience, countsRequests, t.readUsd, 0);
    }
    last = row;

    const byteFee = t.byteFee.from(at);
    const perGiB = t.perGiB.from(at);
    setFees(byteFee, t.values.from(t.byteAt + at), audience, countsBytes);
    perGiB.fill(width, NEVER);
    lower(perGiB, byteFee, t.linkUsd, t.places);
    if (slowByteUsd > 0) {
      for (let holder = 0; holder < width; holder++) perGiB[holder] += slowByteUsd;
      lowerByNear(perGiB, byteFee, audience, t.nearByteUsd);
    }
    if (t.hasSmallDisks) priceHits(t.hitPerGiB.from(at), byteFee, audience, countsBytes);

    const requestFee = t.requestFee.from(at);
    const perRequest = t.perRequest.from(at);
    setFees(requestFee, t.values.from(t.requestAt + at), audience, countsRequests);
    perRequest.fill(width, requestFee.least(width) + slowRequestUsd);
    perRequest.add(width, t.readUsd, 1);
    if (slowRequestUsd > 0) lowerByNear(perRequest, requestFee, audience, t.nearRequestUsd);
  }
}
