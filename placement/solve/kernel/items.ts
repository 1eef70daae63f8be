/** The miniature's part of the bound, and its slopes. */

import { NEVER } from './lanes';
import { clients, dual, loadObject, openCount, originOnlyUsd, takers } from './object';
import * as t from './tables';

/** An item's dearer case is looked at on one step in so many. */
const TURNS = 3;

function answer(item: i32, client: i32, holder: i32, times: f32): void {
  const own = t.itemStart[item] + client;
  const at = t.clientRow[own] * t.width + holder;
  const sentGiB = t.clientGiB[own];
  t.answeredRequests[at] += times * t.clientRequests[own];
  if (t.smallRoomGiB[holder] > 0) {
    const hit = t.hitAt + t.rowAudience[t.clientRow[own]] * t.width + holder;
    if (sentGiB * (t.perGiB[at] - t.hitPerGiB[at]) > t.itemGiB[item] * t.values[hit]) {
      t.hitGiB[at] += times * sentGiB;
      t.slopes[hit] += (times * t.itemGiB[item]) / t.smallRoomGiB[holder];
      return;
    }
  }
  t.answeredGiB[at] += times * sentGiB;
}

function hold(item: i32, kind: i32, holder: i32, weight: f32): void {
  t.slopes[t.copyAt + t.itemCopyClass[item] * t.width + holder] += t.itemCopyShare[item];
  t.mixedStoredGiB[holder] += weight * t.itemGiB[item];
  t.takenRoomGiB[holder] += t.caseRoomWeight[kind * t.width + holder] * t.itemGiB[item];
}

/** The dual of one case, which it leaves loaded. */
function weighCase(item: i32, itemCase: i32): f64 {
  const first = t.premiumAt + itemCase * t.clientCount + t.itemStart[item];
  loadObject(item, itemCase);
  const usd = dual(t.values.from(first));
  for (let client = 0; client < clients; client++) t.slopes[first + client] = 1 - f32(takers(client));
  return min<f64>(usd, originOnlyUsd);
}

function weighItem(item: i32, weight: f32, everyCase: bool): f64 {
  const hasOther = everyCase && t.itemCases[item] > 1;
  // The case that was the cheaper last time goes last, so that it seldom has to be loaded again.
  let itemCase = t.cheaperCase[item];
  const otherUsd: f64 = hasOther ? weighCase(item, 1 - itemCase) : NEVER;
  let usd = weighCase(item, itemCase);
  if (hasOther && otherUsd < usd) {
    itemCase = 1 - itemCase;
    t.cheaperCase[item] = itemCase;
    usd = weighCase(item, itemCase);
  }
  const kind = t.itemCase[item] + itemCase;
  const served = clients - t.caseHasFirstCopy[kind];
  if (t.caseOrigin[kind] >= 0 && usd >= originOnlyUsd) {
    hold(item, kind, t.caseOrigin[kind], weight);
    for (let client = 0; client < served; client++) answer(item, client, t.caseOrigin[kind], 1);
    return usd;
  }
  const unserved = t.slopes.from(t.premiumAt + itemCase * t.clientCount + t.itemStart[item]);
  for (let at = 0; at < openCount; at++) hold(item, kind, t.open[at], weight);
  for (let client = 0; client < served; client++) {
    const service = t.serviceUsd.from(client * t.width);
    for (let at = 0; at < openCount; at++)
      if (service[t.open[at]] < t.offerUsd[client]) inline.always(answer(item, client, t.open[at], 1));
    // The offer moves with the cheapest holder's price, so that holder answers for the rest.
    if (unserved[client] !== 0) answer(item, client, service.find(t.width, t.leastUsd[client]), unserved[client]);
  }
  return usd;
}

/** `weight` is this step's part of the mixture. Only with a `turn` below 0 is the result a bound. */
export function weighItems(weight: f32, turn: i32): f64 {
  let usd: f64 = 0;
  for (let item = 0; item < t.items; item++) usd += weighItem(item, weight, turn < 0 || (item + turn) % TURNS === 0);
  return usd;
}
