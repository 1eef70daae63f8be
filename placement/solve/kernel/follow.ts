/** Takes what each row had from each holder back to the entry that gave it its price, as slopes. */

import { Floats } from './lanes';
import { isUsed, routeSlowUsd, slowShareOf } from './routes';
import * as t from './tables';

/** Sums that are added up in another order may differ by this share. */
const ROUNDING: f32 = 1e-6;

/** A near entry that costs no more than `usd` with its slowness, or -1. `links` is by entry. The holder itself is likeliest. */
function nearEntryAt(usd: f32, fees: Floats, links: Floats, audience: i32, holder: i32, counts: Floats): i32 {
  const own = t.nearIndex[audience * t.width + holder];
  if (own >= 0 && fees[holder] + links[holder] + routeSlowUsd(own, holder, counts) <= usd) return holder;
  for (let near = t.nearStart[audience], end = t.nearStart[audience + 1]; near < end; near++) {
    const entry = t.nearEntry[near];
    const fastUsd = fees[entry] + links[entry];
    if (fastUsd <= usd && fastUsd + routeSlowUsd(near, holder, counts) <= usd) return entry;
  }
  return -1;
}

/** The first entry whose fee and link come to no more than `usd`, or -1. */
function entryAt(usd: f32, fees: Floats, links: Floats): i32 {
  for (let at = 0, width = t.width; at < width; at += 4) {
    const found = i32x4.bitmask(f32x4.le(f32x4.add(fees.four(at), links.four(at)), f32x4.splat(usd)));
    if (found) return at + ctz(found);
  }
  return -1;
}

/** `priceUsd` is without what the holder adds for every entry. */
function entryFor(priceUsd: f32, fees: Floats, links: Floats, audience: i32, holder: i32, counts: Floats): i32 {
  const slowUsd = routeSlowUsd(-1, holder, counts);
  const usd = priceUsd + ROUNDING * (abs(priceUsd) + slowUsd + t.readUsd[holder]);
  const near = slowUsd > 0 ? nearEntryAt(usd, fees, links, audience, holder, counts) : -1;
  if (near >= 0) return near;
  const entry = entryAt(usd - slowUsd, fees, links);
  return entry < 0 ? holder : entry;
}

function countSlow(audience: i32, entry: i32, holder: i32, counts: Floats, amount: f32): void {
  const near = t.nearIndex[audience * t.width + entry];
  for (let target = 0; target < t.targets; target++)
    t.slopes[t.missAt + target] += counts[target] * slowShareOf(target, near, holder) * amount;
}

function follow(row: i32, holder: i32): void {
  const first = row * t.width;
  const audience = t.rowAudience[row];
  const countsBytes = t.countsBytes.from(t.rowTargetSet[row] * t.targets);
  const sentGiB = t.answeredGiB[first + holder];
  if (sentGiB !== 0) {
    const links = t.linkFromUsd.from(holder * t.width);
    const entry = entryFor(t.perGiB[first + holder], t.byteFee.from(first), links, audience, holder, countsBytes);
    t.slopes[t.byteAt + first + entry] += sentGiB / t.rowGiB[row];
    if (entry !== holder) t.takenGiB[holder] += sentGiB;
    if (t.hasByteTarget) countSlow(audience, entry, holder, countsBytes, sentGiB);
  }
  const hitGiB = t.hitGiB[first + holder];
  if (hitGiB !== 0) {
    t.slopes[t.byteAt + first + holder] += hitGiB / t.rowGiB[row];
    if (t.hasByteTarget) countSlow(audience, holder, holder, countsBytes, hitGiB);
  }
  const requests = t.answeredRequests[first + holder];
  if (requests !== 0) {
    const counts = t.countsRequests.from(t.rowTargetSet[row] * t.targets);
    const priceUsd = t.perRequest[first + holder] - t.readUsd[holder];
    const entry = entryFor(priceUsd, t.requestFee.from(first), t.zeros, audience, holder, counts);
    t.slopes[t.requestAt + first + entry] += requests / t.rowRequests[row];
    countSlow(audience, entry, holder, counts, requests);
  }
}

/** It clears what was answered, for the next step. */
export function followRoutes(): void {
  const zero = f32x4.splat(0);
  const width = t.width;
  for (let row = 0; row < t.rows; row++) {
    if (!isUsed(row)) continue;
    const bytes = t.answeredGiB.from(row * width);
    const hits = t.hitGiB.from(row * width);
    const requests = t.answeredRequests.from(row * width);
    for (let first = 0; first < width; first += 4) {
      const any = v128.or(v128.or(bytes.four(first), hits.four(first)), requests.four(first));
      if (!v128.any_true(any)) continue;
      for (let found = i32x4.bitmask(i32x4.ne(any, zero)); found; found &= found - 1) follow(row, first + ctz(found));
      bytes.setFour(first, zero);
      hits.setFour(first, zero);
      requests.setFour(first, zero);
    }
  }
}
