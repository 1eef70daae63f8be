/** "The object problem" of docs/solver.md, for one item in one of its cases at a time. */

import { Floats, leastOf, NEVER } from './lanes';
import * as t from './tables';

/** Of the item that was last loaded. The last client stands for its first copy, if that has a price. */
export let clients = 0;
/** What it costs with no copy but the origin's, where the rules allow that. */
export let originOnlyUsd: f32 = NEVER;
/** How many of `open` the last `dual` chose. The pinned ones come first. */
export let openCount = 0;
let pinnedCount = 0;
let kind = 0;

/** What four holders cost a client. */
function serviceOf(sentGiB: v128, requests: v128, perGiB: Floats, perRequest: Floats, barred: Floats, at: i32): v128 {
  const usd = f32x4.add(f32x4.mul(perGiB.four(at), sentGiB), f32x4.mul(perRequest.four(at), requests));
  return f32x4.add(usd, barred.four(at));
}

/** A client's bytes from a small disk are a hit or a miss, whichever is cheaper. */
function perGiBWithHits(item: i32, own: i32): Floats {
  const width = t.width;
  const row = t.clientRow[own];
  const perGiB = t.perGiB.from(row * width);
  const hitPerGiB = t.hitPerGiB.from(row * width);
  const hitFee = t.values.from(t.hitAt + t.rowAudience[row] * width);
  const ratio = f32x4.splat(t.itemGiB[item] / max<f32>(t.clientGiB[own], 1e-12));
  const least = t.scratch.from(width);
  for (let at = 0; at < width; at += 4)
    least.setFour(at, f32x4.pmin(perGiB.four(at), f32x4.add(hitPerGiB.four(at), f32x4.mul(ratio, hitFee.four(at)))));
  return least;
}

function loadClient(item: i32, client: i32, allBarred: Floats): void {
  const width = t.width;
  const own = t.itemStart[item] + client;
  const sentGiB = t.clientGiB.splat(own);
  const requests = t.clientRequests.splat(own);
  let perGiB = t.hasSmallDisks ? perGiBWithHits(item, own) : t.perGiB.from(t.clientRow[own] * width);
  let perRequest = t.perRequest.from(t.clientRow[own] * width);
  let barred = allBarred;
  let service = t.serviceUsd.from(client * width);
  let least = f32x4.splat(NEVER);
  for (let left = width; left > 0; left -= 16) {
    const first = inline.always(serviceOf(sentGiB, requests, perGiB, perRequest, barred, 0));
    const second = inline.always(serviceOf(sentGiB, requests, perGiB, perRequest, barred, 4));
    const third = inline.always(serviceOf(sentGiB, requests, perGiB, perRequest, barred, 8));
    const fourth = inline.always(serviceOf(sentGiB, requests, perGiB, perRequest, barred, 12));
    service.setFour(0, first);
    service.setFour(4, second);
    service.setFour(8, third);
    service.setFour(12, fourth);
    least = f32x4.pmin(least, f32x4.pmin(f32x4.pmin(first, second), f32x4.pmin(third, fourth)));
    perGiB = perGiB.from(16);
    perRequest = perRequest.from(16);
    barred = barred.from(16);
    service = service.from(16);
  }
  t.leastUsd[client] = leastOf(least);
}

export function loadObject(item: i32, itemCase: i32): void {
  const width = t.width;
  kind = t.itemCase[item] + itemCase;
  clients = t.itemStart[item + 1] - t.itemStart[item];
  const at = kind * width;
  const sizeGiB = t.itemGiB[item];
  const barred = t.scratch;
  barred.copy(width, t.caseBarred.from(at));
  barred.add(width, t.closed, NEVER);
  const copyUsd = t.copyUsd;
  for (let holder = 0; holder < width; holder += 4) {
    const roomUsd = f32x4.mul(t.caseRoomWeight.four(at + holder), t.values.four(t.roomAt + holder));
    const usd = f32x4.mul(f32x4.splat(sizeGiB), f32x4.add(t.casePerGiB.four(at + holder), roomUsd));
    copyUsd.setFour(holder, f32x4.add(usd, barred.four(holder)));
  }
  copyUsd.add(width, t.casePerObject.from(at), t.itemObjects[item]);
  copyUsd.add(width, t.values.from(t.copyAt + t.itemCopyClass[item] * width), t.itemCopyShare[item]);

  const served = clients - t.caseHasFirstCopy[kind];
  for (let client = 0; client < served; client++) loadClient(item, client, barred);
  originOnlyUsd = NEVER;
  if (served === clients) return;
  const first = t.serviceUsd.from(served * width);
  first.copy(width, barred);
  first.add(width, t.caseFirstCopy.from(at), sizeGiB);
  t.leastUsd[served] = first.least(width);
  const origin = t.caseOrigin[kind];
  if (origin < 0) return;
  originOnlyUsd = copyUsd[origin];
  for (let client = 0; client < served; client++) originOnlyUsd += t.serviceUsd[client * width + origin];
}

/** Takes each holder's surplus from a client's offer off its cost, with `sign` at -1, or puts it back. */
function addOffer(client: i32, premium: f32, sign: f32): void {
  const width = t.width;
  const netUsd = t.netUsd;
  const offer = f32x4.splat(t.leastUsd[client] + premium);
  const service = t.serviceUsd.from(client * width);
  for (let holder = 0; holder < width; holder += 4) {
    const surplus = f32x4.pmax(f32x4.splat(0), f32x4.sub(offer, service.four(holder)));
    netUsd.setFour(holder, f32x4.add(netUsd.four(holder), f32x4.mul(f32x4.splat(sign), surplus)));
  }
}

/** Of any provider but one, or with -1 of any. */
function takeCheapest(exceptProvider: i32): void {
  const costs = t.scratch;
  costs.copy(t.width, t.netUsd);
  for (let at = 0; at < openCount; at++) costs[t.open[at]] = Infinity;
  for (let holder = 0; exceptProvider >= 0 && holder < t.places; holder++)
    if (t.provider[holder] === exceptProvider) costs[holder] = Infinity;
  t.open[openCount++] = costs.find(t.width, costs.least(t.width));
}

function chooseHolders(): void {
  const pinned = t.casePinned.from(kind * t.width);
  const zero = f32x4.splat(0);
  openCount = 0;
  for (let at = t.casePinStart[kind]; at < t.casePinStart[kind + 1]; at++) t.open[openCount++] = t.casePins[at];
  pinnedCount = openCount;
  for (let first = 0; first < t.width; first += 4) {
    const pays = v128.andnot(f32x4.lt(t.netUsd.four(first), zero), f32x4.gt(pinned.four(first), zero));
    for (let found = i32x4.bitmask(pays); found; found &= found - 1) t.open[openCount++] = first + ctz(found);
  }
  if (t.caseIsDistinct[kind]) {
    if (openCount === 0) takeCheapest(-1);
    const first = t.provider[t.open[0]];
    let others = 0;
    for (let at = 1; at < openCount; at++) if (t.provider[t.open[at]] !== first) others++;
    if (others === 0) takeCheapest(first);
  }
  while (openCount < t.caseReplicas[kind]) takeCheapest(-1);
}

/** A lower bound for any premiums. Sets `open`. */
export function dual(premium: Floats): f64 {
  const width = t.width;
  const zero = f32x4.splat(0);
  const offers = t.offerUsd;
  let usd: f64 = 0;
  for (let client = 0; client < clients; client++) {
    offers[client] = t.leastUsd[client] + premium[client];
    usd += offers[client];
  }
  // The hottest loop of all, so it keeps sixteen holders in registers.
  for (let holder = 0; holder < width; holder += 16) {
    let first = t.copyUsd.four(holder);
    let second = t.copyUsd.four(holder + 4);
    let third = t.copyUsd.four(holder + 8);
    let fourth = t.copyUsd.four(holder + 12);
    let service = t.serviceUsd.from(holder);
    for (let client = 0, count = clients; client < count; client++) {
      const offer = offers.splat(client);
      first = f32x4.add(first, f32x4.pmin(f32x4.sub(service.four(0), offer), zero));
      second = f32x4.add(second, f32x4.pmin(f32x4.sub(service.four(4), offer), zero));
      third = f32x4.add(third, f32x4.pmin(f32x4.sub(service.four(8), offer), zero));
      fourth = f32x4.add(fourth, f32x4.pmin(f32x4.sub(service.four(12), offer), zero));
      service = service.from(width);
    }
    t.netUsd.setFour(holder, first);
    t.netUsd.setFour(holder + 4, second);
    t.netUsd.setFour(holder + 8, third);
    t.netUsd.setFour(holder + 12, fourth);
  }
  chooseHolders();
  for (let at = 0; at < openCount; at++) usd += t.netUsd[t.open[at]];
  return usd;
}

/** After `dual`: how many of the open holders take a client's offer. */
export function takers(client: i32): i32 {
  const service = t.serviceUsd.from(client * t.width);
  const offer = t.offerUsd[client];
  let count = 0;
  for (let at = 0, end = openCount; at < end; at++) count += i32(service[t.open[at]] < offer);
  return count;
}

/** The real cost of the holders in `open`. */
export function openUsd(): f64 {
  let usd: f64 = 0;
  for (let at = 0; at < openCount; at++) usd += t.copyUsd[t.open[at]];
  for (let client = 0; client < clients; client++) {
    const service = t.serviceUsd.from(client * t.width);
    let least = service.splat(t.open[0]);
    for (let at = 1; at < openCount; at++) least = f32x4.pmin(least, service.splat(t.open[at]));
    usd += f32x4.extract_lane(least, 0);
  }
  return usd;
}

/** After `dual`: sets one client's offer midway between what would win it its best holder and its second best. */
export function reoffer(premium: Floats, client: i32): void {
  if (premium[client] > 0) addOffer(client, premium[client], 1);
  chooseHolders();
  // A holder that only makes up the number of copies could be given up for another.
  let spareUsd: f32 = 0;
  for (let at = pinnedCount; at < openCount; at++) spareUsd = max(spareUsd, t.netUsd[t.open[at]]);
  const service = t.serviceUsd.from(client * t.width);
  const pinned = t.casePinned.from(kind * t.width);
  const zero = f32x4.splat(0);
  let first = f32x4.splat(NEVER);
  let second = first;
  for (let holder = 0; holder < t.width; holder += 4) {
    const opening = f32x4.pmax(zero, f32x4.sub(t.netUsd.four(holder), f32x4.splat(spareUsd)));
    const usd = f32x4.add(service.four(holder), v128.andnot(opening, f32x4.gt(pinned.four(holder), zero)));
    second = f32x4.pmin(second, f32x4.pmax(first, usd));
    first = f32x4.pmin(first, usd);
  }
  const both = t.scratch;
  both.setFour(0, first);
  both.setFour(4, second);
  const bestUsd = leastOf(first);
  both[both.find(4, bestUsd)] = NEVER;
  const nextUsd = both.least(8);
  premium[client] = (nextUsd >= NEVER ? bestUsd : (bestUsd + nextUsd) / 2) - t.leastUsd[client];
  addOffer(client, premium[client], -1);
}
