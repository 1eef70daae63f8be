import type { Sample } from './path-meter.js';

export const MAX_RANDOM_LOSS = 0.6;
/** A rate below this fraction of the carried rate is safe: it cannot overflow the bottleneck. */
const SAFE_FRACTION = 0.9;
const SMOOTHING_ROUNDS = 4;

/** How far a sample's loss may be from the true loss by chance: three standard errors plus 1%. */
export function lossMargin(loss: number, packets: number): number {
  const chance = Math.max(loss, 0.01);
  return 0.01 + 3 * Math.sqrt((chance * (1 - chance)) / packets);
}

/**
 * Tells random loss, which a link has at any rate, from congestion, which comes of sending too fast. New loss counts as
 * congestion at first. If it lasts through a round at a safe rate, it is taken as random.
 */
export class LossJudge {
  random = 0;
  /** The loss last shown to be random. `random` may drift only a little above it, or congestion would raise it. */
  private confirmed = 0;
  /** Set while loss is above `random`: the carried rate when that began, and the rounds since then at a safe rate. */
  private suspicion?: { carriedRate: number; safeRounds: number };

  acceptAsRandom(loss: number): void {
    this.random = this.confirmed = Math.min(loss, MAX_RANDOM_LOSS);
  }

  /** `rounds` is the time since the last call. While this returns true, the caller must lower its rate. */
  isCongestion({ loss, packets, sendRate }: Sample, rounds: number): boolean {
    const margin = lossMargin(this.random, packets);
    const excess = loss - this.random;
    if (excess > margin) {
      this.suspicion ??= { carriedRate: (sendRate * (1 - loss)) / (1 - this.random), safeRounds: 0 };
      if (sendRate < SAFE_FRACTION * this.suspicion.carriedRate) this.suspicion.safeRounds += rounds;
      if (this.suspicion.safeRounds < 1) return true;
    }
    this.suspicion = undefined;
    if (Math.abs(excess) > margin) this.acceptAsRandom(loss);
    else this.random = Math.min(this.random + (excess * rounds) / SMOOTHING_ROUNDS, this.confirmed + margin / 2);
    return false;
  }
}
