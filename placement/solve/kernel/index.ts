/**
 * The search for the bound's multipliers, in AssemblyScript: it is compiled to WebAssembly, and works on four 32-bit
 * numbers at a time. It only suggests. `bound/certify.ts` works out what its suggestions prove.
 */

import { followRoutes } from './follow';
import { weighItems } from './items';
import { Floats, sumOf } from './lanes';
import { priceRoutes } from './routes';
import { weighSites } from './sites';
import * as t from './tables';

export { raise } from './raise';
export { priceRoutes };

const MOMENTUM: f32 = 0.85;
const MEMORY: f32 = 0.88;
/** The square of a slope that is too small to be worth a full step. */
const LEAST_POWER: f32 = 1e-3;

/** Takes what the sites gave off a row's slopes. Its fees hold a share of each target's price, which so gets a slope too. */
function settleRow(slopes: Floats, audience: i32, total: f32, counts: Floats): void {
  if (total === 0) return;
  slopes.add(t.width, t.entered.from(audience * t.width), -1);
  for (let target = 0; target < t.targets; target++) {
    if (counts[target] === 0) continue;
    const shares = t.fastShare.from((target * t.audiences + audience) * t.width);
    let sums = f32x4.splat(0);
    for (let at = 0; at < t.width; at += 4) sums = f32x4.add(sums, f32x4.mul(shares.four(at), slopes.four(at)));
    t.slopes[t.missAt + target] += total * sumOf(sums);
  }
}

/** A price should rise where more is taken than given. Returns what the allowances' fixed parts are worth. */
function settleCapacity(): f64 {
  for (let place = 0; place < t.places; place++) {
    t.slopes[t.portAt + place] = (t.takenGiB[place] - t.givenGiB[place]) / t.usualSentGiB[place];
    t.slopes[t.roomAt + place] = (t.takenRoomGiB[place] - t.givenRoomGiB[place]) / t.usualRoomGiB[place];
  }
  let usd: f64 = 0;
  for (let index = 0; index < t.allowances; index++) {
    t.slopes[t.allowanceAt + index] = (t.allowanceExcessGiB[index] - t.fixedGiB[index]) / t.usualAllowanceGiB[index];
    usd += t.values[t.allowanceAt + index] * t.fixedGiB[index];
  }
  return usd;
}

/** The bound at the present values, without what every plan pays. Sets the slopes, and adds its solution to the mixture. */
export function evaluate(weight: f32, turn: i32): f64 {
  const width = t.width;
  t.slopes.fill(t.valueCount, 0);
  t.entered.fill(t.audiences * width, 0);
  t.takenGiB.fill(width, 0);
  t.givenGiB.fill(width, 0);
  t.takenRoomGiB.fill(width, 0);
  t.givenRoomGiB.fill(width, 0);
  t.allowanceExcessGiB.fill(t.allowances, 0);

  priceRoutes(false);
  let usd = weighItems(weight, turn);
  followRoutes();
  // So far only misses have been sent.
  for (let place = 0; place < t.places; place++)
    if (t.allowanceOf[place] >= 0) t.allowanceExcessGiB[t.allowanceOf[place]] += t.takenGiB[place];
  usd += weighSites(weight) - settleCapacity();

  for (let row = 0; row < t.rows; row++) {
    const counts = t.rowTargetSet[row] * t.targets;
    const audience = t.rowAudience[row];
    settleRow(t.slopes.from(t.byteAt + row * width), audience, t.rowGiB[row], t.countsBytes.from(counts));
    settleRow(t.slopes.from(t.requestAt + row * width), audience, t.rowRequests[row], t.countsRequests.from(counts));
  }
  t.slopes.from(t.hitAt).add(t.audiences * width, t.entered, -1);
  for (let target = 0; target < t.targets; target++) {
    const at = t.missAt + target;
    t.slopes[at] = (t.slopes[at] - t.allowedMisses[target]) / t.usualMisses[target];
    usd -= f64(t.values[at]) * t.allowedMisses[target];
  }
  return usd;
}

/**
 * One step of Kingma and Ba's Adam, in which each value moves by a part of its own `stepSize`. The running mean is free
 * of the zigzag that steps on a function with corners make.
 */
export function step(rate: f32, meanWeight: f32): void {
  const momentum = f32x4.splat(MOMENTUM);
  const news = f32x4.splat(1 - MOMENTUM);
  const memory = f32x4.splat(MEMORY);
  const forgetting = f32x4.splat(1 - MEMORY);
  const leastPower = f32x4.splat(LEAST_POWER);
  // This keeps the velocity away from the subnormal numbers, which are slow.
  const tiny = f32x4.splat(1e-12);
  for (let at = 0; at < t.valueCount; at += 4) {
    const slope = t.slopes.four(at);
    const velocity = f32x4.add(f32x4.add(f32x4.mul(momentum, t.velocity.four(at)), f32x4.mul(news, slope)), tiny);
    const square = f32x4.add(f32x4.mul(slope, slope), leastPower);
    const power = f32x4.add(f32x4.mul(memory, t.power.four(at)), f32x4.mul(forgetting, square));
    const move = f32x4.div(f32x4.mul(f32x4.mul(f32x4.splat(rate), t.stepSize.four(at)), velocity), f32x4.sqrt(power));
    const value = f32x4.pmin(t.most.four(at), f32x4.pmax(t.least.four(at), f32x4.add(t.values.four(at), move)));
    const lag = f32x4.sub(value, t.mean.four(at));
    t.velocity.setFour(at, velocity);
    t.power.setFour(at, power);
    t.values.setFour(at, value);
    t.mean.setFour(at, f32x4.add(t.mean.four(at), f32x4.mul(f32x4.splat(meanWeight), lag)));
  }
}
