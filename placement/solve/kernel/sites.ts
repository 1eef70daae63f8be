/** "The site problem" of docs/solver.md, and its slopes. Its rows of figures are by audience. */

import { NEVER, sumOf } from './lanes';
import * as t from './tables';

/** What the objects pay each place: for being an audience's entry, which a ban makes a loss, and for being open. */
function setIncome(): void {
  const width = t.width;
  const paid = t.scratch;
  for (let audience = 0, row = 0; audience < t.audiences; audience++) {
    paid.fill(width, 0);
    for (; row < t.rows && t.rowAudience[row] === audience; row++) {
      paid.add(width, t.byteFee.from(row * width), t.rowGiB[row]);
      paid.add(width, t.requestFee.from(row * width), t.rowRequests[row]);
    }
    for (let place = 0; place < t.places; place++) {
      const at = audience * width + place;
      const usd = paid[place] + t.smallRoomGiB[place] * t.values[t.hitAt + at];
      t.entryUsd[place * t.audienceWidth + audience] = t.banned[at] > 0 ? -NEVER : usd;
    }
  }
  t.openUsd.fill(width, 0);
  for (let index = 0; index < t.copyClasses; index++)
    t.openUsd.add(width, t.values.from(t.copyAt + index * width), t.classIsUsed[index]);
}

/** Writes what each of a pool's audiences costs at its site, apart from the price of its piece. */
function setPoolCosts(site: i32, pool: i32): void {
  const count = t.audienceWidth;
  const place = t.sitePlace[site];
  const costs = t.poolUsd.from(pool * count);
  let surchargeUsd = t.values[t.portAt + place];
  for (let at = t.poolAllowanceStart[pool]; at < t.poolAllowanceStart[pool + 1]; at++)
    surchargeUsd += t.values[t.allowanceAt + t.poolAllowances[at]];
  costs.copy(count, t.poolBarred.from(pool * count));
  costs.add(count, t.entryUsd.from(place * count), -1);
  costs.add(count, t.egressGiB, surchargeUsd);
  const own = t.allowanceOf[place];
  if (own >= 0) costs.add(count, t.beyondGiB.from(site * count), t.overageUsd[own] - t.values[t.allowanceAt + own]);
}

/** Each audience offers its cheapest cost at a first tier, and its premium. */
function setOffers(): void {
  const count = t.audienceWidth;
  t.audienceOfferUsd.fill(count, NEVER);
  for (let site = 0; site < t.sites; site++) {
    for (let pool = t.sitePoolStart[site]; pool < t.sitePoolStart[site + 1]; pool++) {
      setPoolCosts(site, pool);
      const unitUsd = t.pieceUnitUsd.splat(t.poolPieceStart[pool]);
      for (let at = 0; at < count; at += 4) {
        const usd = f32x4.add(t.poolUsd.four(pool * count + at), f32x4.mul(unitUsd, t.egressGiB.four(at)));
        const isLess = f32x4.lt(usd, t.audienceOfferUsd.four(at));
        t.audienceOfferUsd.setFour(at, v128.bitselect(usd, t.audienceOfferUsd.four(at), isLess));
        t.cheapestPool.setFour(at, v128.bitselect(f32x4.splat(f32(pool)), t.cheapestPool.four(at), isLess));
      }
    }
  }
  for (let audience = 0; audience < count; audience++) {
    const usd = t.audienceOfferUsd[audience] + t.values[t.audiencePremiumAt + audience];
    t.audienceOfferUsd[audience] = audience < t.audiences ? usd : 0;
  }
}

function bestPieceUsd(pool: i32): f32 {
  const costs = t.poolUsd.from(pool * t.audienceWidth);
  let leastUsd: f32 = Infinity;
  for (let piece = t.poolPieceStart[pool]; piece < t.poolPieceStart[pool + 1]; piece++) {
    let gains = f32x4.splat(0);
    for (let at = 0; at < t.audienceWidth; at += 4) {
      const usd = f32x4.add(costs.four(at), f32x4.mul(t.pieceUnitUsd.splat(piece), t.egressGiB.four(at)));
      gains = f32x4.add(gains, f32x4.pmin(f32x4.sub(usd, t.audienceOfferUsd.four(at)), f32x4.splat(0)));
    }
    const usd = t.pieceFixedUsd[piece] / t.poolSharers[pool] + sumOf(gains);
    if (usd >= leastUsd) continue;
    leastUsd = usd;
    t.bestPiece[pool] = piece;
  }
  return leastUsd;
}

/** A fleet here is an offer with a number of VMs. */
function bestFleetUsd(site: i32): f32 {
  const place = t.sitePlace[site];
  const includedUsd: f32 = t.allowanceOf[place] >= 0 ? t.values[t.allowanceAt + t.allowanceOf[place]] : 0;
  const portUsd = t.values[t.portAt + place];
  const roomUsd = t.values[t.roomAt + place];
  let leastUsd = NEVER;
  for (let fleet = t.siteFleetStart[site]; fleet < t.siteFleetStart[site + 1]; fleet++) {
    const earnedUsd =
      includedUsd * t.fleetIncludedGiB[fleet] + portUsd * t.fleetSendableGiB[fleet] + roomUsd * t.fleetRoomGiB[fleet];
    if (t.fleetUsd[fleet] - earnedUsd >= leastUsd) continue;
    leastUsd = t.fleetUsd[fleet] - earnedUsd;
    t.bestFleet[site] = fleet;
  }
  return leastUsd;
}

function enter(audience: i32, pool: i32, times: f32): void {
  const site = t.poolSite[pool];
  const sentGiB = times * t.egressGiB[audience];
  t.takenGiB[t.sitePlace[site]] += sentGiB;
  t.entered[audience * t.width + t.sitePlace[site]] += times;
  for (let at = t.poolAllowanceStart[pool]; at < t.poolAllowanceStart[pool + 1]; at++)
    t.allowanceExcessGiB[t.poolAllowances[at]] += sentGiB - times * t.beyondGiB[site * t.audienceWidth + audience];
}

function openSite(site: i32, weight: f32): void {
  const place = t.sitePlace[site];
  const fleet = t.bestFleet[site];
  t.givenGiB[place] = t.fleetSendableGiB[fleet];
  t.givenRoomGiB[place] = t.fleetRoomGiB[fleet];
  if (t.allowanceOf[place] >= 0) t.allowanceExcessGiB[t.allowanceOf[place]] -= t.fleetIncludedGiB[fleet];
  for (let pool = t.sitePoolStart[site]; pool < t.sitePoolStart[site + 1]; pool++) {
    const piece = t.bestPiece[pool];
    for (let audience = 0; audience < t.audiences; audience++) {
      const usd = t.poolUsd[pool * t.audienceWidth + audience] + t.pieceUnitUsd[piece] * t.egressGiB[audience];
      if (usd >= t.audienceOfferUsd[audience]) continue;
      t.slopes[t.audiencePremiumAt + audience] -= 1;
      t.mixedEntry[audience * t.sites + site] += weight;
      enter(audience, pool, 1);
    }
    t.mixedTiersUsd[site] += weight * t.pieceFixedUsd[piece];
  }
  t.mixedOpen[site] += weight;
  for (let index = 0; index < t.copyClasses; index++)
    t.slopes[t.copyAt + index * t.width + place] -= t.classIsUsed[index];
}

/** `weight` is this step's part of the mixture. */
export function weighSites(weight: f32): f64 {
  setIncome();
  setOffers();
  let usd: f64 = 0;
  for (let audience = 0; audience < t.audiences; audience++) {
    usd += t.audienceOfferUsd[audience];
    t.slopes[t.audiencePremiumAt + audience] = 1;
  }
  // A region's sites are neighbours, and at most one opens.
  for (let site = 0; site < t.sites; ) {
    let best = -1;
    let leastUsd: f32 = 0;
    for (const region = t.siteRegion[site]; site < t.sites && t.siteRegion[site] === region; site++) {
      const place = t.sitePlace[site];
      if (t.closed[place] > 0) continue;
      let netUsd = t.siteOverheadUsd[site] + bestFleetUsd(site) - t.openUsd[place];
      for (let pool = t.sitePoolStart[site]; pool < t.sitePoolStart[site + 1]; pool++) netUsd += bestPieceUsd(pool);
      if (netUsd >= leastUsd && (best >= 0 || t.required[place] === 0)) continue;
      best = site;
      leastUsd = netUsd;
    }
    usd += leastUsd;
    if (best >= 0 && leastUsd < NEVER / 2) openSite(best, weight);
  }
  for (let audience = 0; audience < t.audiences; audience++)
    enter(audience, i32(t.cheapestPool[audience]), t.slopes[t.audiencePremiumAt + audience]);
  return usd;
}
