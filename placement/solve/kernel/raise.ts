/** Finds good offers for one item of the real catalog, at multipliers that stay as they are. */

import { Floats } from './lanes';
import { clients, dual, loadObject, openUsd, originOnlyUsd, reoffer, takers } from './object';
import * as t from './tables';

const MOMENTUM: f32 = 0.6;
const FIRST_RATE: f32 = 0.18;
const LAST_RATE: f32 = 0.012;
/** An item with at least this many clients may start from the last one's premiums: on the grid, they are neighbours. */
const WARM_CLIENTS = 12;

let bestUsd: f64 = 0;

/** Keeps the offers if they are the best so far. */
function weigh(premium: Floats): void {
  const usd = dual(premium);
  if (usd <= bestUsd) return;
  bestUsd = usd;
  t.bestOfferUsd.copy(clients, t.offerUsd);
}

function sweep(premium: Floats): void {
  for (let client = 0; client < clients; client++) reoffer(premium, client);
  weigh(premium);
}

/** Raising one offer at a time stalls where several must move together. Subgradient steps do not. */
function climb(premium: Floats, steps: i32, toleranceUsd: f64, enoughUsd: f64): void {
  const decay = Mathf.pow(LAST_RATE / FIRST_RATE, 1 / f32(steps));
  const meanWeight = min<f32>(1, 8 / f32(steps));
  const stepSize = t.ownStepSize;
  const velocity = t.ownVelocity;
  const mean = t.ownMean;
  let ceilingUsd = enoughUsd + toleranceUsd;
  // A sweep can leave a small client with an offer far beyond its own steps.
  for (let client = 0; client < clients; client++) stepSize[client] = max(stepSize[client], premium[client]);
  velocity.fill(clients, 0);
  mean.copy(clients, premium);
  for (let step = 0, rate = FIRST_RATE; step < steps; step++) {
    for (let client = 0; client < clients; client++) {
      // The small term keeps it away from the subnormal numbers, which are slow.
      velocity[client] = MOMENTUM * velocity[client] + (1 - MOMENTUM) * max<f32>(-2, 1 - f32(takers(client))) + 1e-12;
    }
    for (let at = 0; at < clients; at += 4) {
      const move = f32x4.mul(f32x4.splat(rate), f32x4.mul(stepSize.four(at), velocity.four(at)));
      premium.setFour(at, f32x4.pmax(f32x4.splat(0), f32x4.add(premium.four(at), move)));
      const lag = f32x4.sub(premium.four(at), mean.four(at));
      mean.setFour(at, f32x4.add(mean.four(at), f32x4.mul(f32x4.splat(meanWeight), lag)));
    }
    weigh(premium);
    if (step % 4 === 0) ceilingUsd = min(ceilingUsd, openUsd());
    if (ceilingUsd - bestUsd <= toleranceUsd) return;
    rate *= decay;
  }
  premium.copy(clients, mean);
  weigh(premium);
  sweep(premium);
}

/**
 * Raises the dual of the item after the miniature's, by so many steps, at least one, or until it meets `enoughUsd` or the cost of some
 * set of holders. Leaves the best offers in `bestOfferUsd`, and returns what they prove.
 */
export function raise(itemCase: i32, steps: i32, toleranceUsd: f64, enoughUsd: f64): f64 {
  const premium = t.ownPremium;
  const last = t.lastPremium.from(itemCase * t.mostClients);
  loadObject(t.items, itemCase);
  const goalUsd = min<f64>(enoughUsd, originOnlyUsd);
  bestUsd = -Infinity;
  premium.fill(clients, 0);
  weigh(premium);
  if (bestUsd < goalUsd && openUsd() - bestUsd > toleranceUsd) sweep(premium);
  if (bestUsd < goalUsd && openUsd() - bestUsd > toleranceUsd) {
    if (clients >= WARM_CLIENTS && clients === t.lastClients[itemCase]) {
      const sweptUsd = bestUsd;
      for (let client = 0; client < clients; client++) last[client] *= t.ownStepSize[client];
      weigh(last);
      if (bestUsd > sweptUsd) premium.copy(clients, last);
      else dual(premium);
    }
    climb(premium, steps, toleranceUsd, goalUsd);
  }
  t.lastClients[itemCase] = clients;
  for (let client = 0; client < clients; client++)
    last[client] = t.ownStepSize[client] > 0 ? premium[client] / t.ownStepSize[client] : 0;
  return min<f64>(bestUsd, originOnlyUsd);
}
