/**
 * Chooses the pacing rate. docs/protocol.md defines the words used here, and writes out the states and their
 * transitions, under "Rate control". All rates are in bytes a millisecond.
 *
 * Each report from the receiver takes these steps:
 *   1. The PathMeter turns it into a sample (send rate, delivery rate, loss) and a queueing delay.
 *   2. In `startUp`, the rate is multiplied until the link is full. That state is never entered again.
 *   3. From then on, `chooseState` picks `backOff`, `speedUp`, `drain` or `hold` afresh for every report.
 *   4. The method of that name returns the new rate, as a multiple (a gain) of the carried rate.
 *
 * The aim is to keep a few milliseconds of this transfer's own bytes in the bottleneck's queue. Alone, that keeps the
 * link full. Beside TCP, which fills the queue, the transfer gets the part of the link that it has of the queue.
 */
import { MiB } from '../../base/units.js';
import { LossJudge, lossMargin, MAX_RANDOM_LOSS } from './loss-judge.js';
import { PathMeter, type Point, type Sample } from './path-meter.js';

/** The first round sends this fraction of the transfer, at between 10 and 200 Mbit/s. */
const FIRST_ROUND = { fraction: 1 / 500, minRate: 1250, maxRate: 25_000 };
const MIN_RATE = 8;
const MIN_ROUND_MS = 24;
/** Start-up ends by overshooting for a round. The gain is lower once a round is large enough for that to be costly. */
const START_UP_GAIN = { early: 3.5, late: 2, lateFromBytes: 3 * MiB };
/** Start-up also ends where the delivery rate has not grown by this factor for this many rounds. */
const START_UP_GROWTH = { factor: 1.25, withinRounds: 2.5 };
const TARGET_QUEUE = { ofRtt: 1 / 7, minMs: 4, maxMs: 25 };
/** The queue is brought to its target over this many rounds. Fewer would oscillate, since reports are a round late. */
const CORRECTION_ROUNDS = 2.5;
const HEADROOM = { afterLoss: 0.02, afterQueue: 0.15, max: 1 };
const BACK_OFF_GAIN = 0.93;
/** In `backOff`, the full rate and the peak rate are multiplied by this each round, so that old highs are forgotten. */
const DECAY_PER_ROUND = 0.8;
/** The peak rate decays no lower than this many times the carried rate, or TCP would crowd the transfer out. */
const MIN_PEAK_TIMES_CARRIED = 5;
/** The base delay can be measured only with the queue empty. A process's transfers all drain by the same clock. */
const DRAIN = { everyMs: 9000, gain: 0.75, roundsForNewTransfer: 3 };

type SteadyState = 'backOff' | 'speedUp' | 'drain' | 'hold';

/** What start-up has seen so far. */
interface StartUpProgress {
  /** The last sample that counted as growth, and when its newest packet was sent. */
  grown?: Sample;
  grewAtMs: number;
  /** Random loss is in every sample, so it is no higher than the lowest loss seen. */
  maxRandomLoss: number;
}

/** What the steady states decide from. */
interface Reading {
  sample: Sample;
  queueMs: number;
  /** The delivery rate with random loss added back: what the bottleneck lets through. */
  carriedRate: number;
  /** The time since the last report, in rounds, up to 1. */
  elapsedRounds: number;
  isDrainDue: boolean;
}

export class RateControl {
  rate: number;
  deliveryRate = 0;
  readonly loss = new LossJudge();
  private readonly meter: PathMeter;
  /** Undefined once start-up is over. */
  private startUpProgress?: StartUpProgress = { grewAtMs: 0, maxRandomLoss: MAX_RANDOM_LOSS };
  /** The highest carried rate. It sets how many bytes the transfer keeps in the queue. */
  private peakRate = 0;
  /** The carried rate when the link was last full. */
  private fullRate = 0;
  /** How far above the carried rate `speedUp` sends, as a fraction of it. */
  private headroom = HEADROOM.afterQueue;
  private fairRate = Number.POSITIVE_INFINITY;
  private drainUntilMs = 0;
  private updatedAtMs = 0;

  constructor(handshakeRttMs: number, totalBytes: number) {
    this.meter = new PathMeter(handshakeRttMs);
    const { fraction, minRate, maxRate } = FIRST_ROUND;
    this.rate = clamp((totalBytes * fraction) / this.roundMs, minRate, maxRate);
  }

  get rttMs(): number {
    return this.meter.rttMs;
  }

  /**
   * `fairRate` is this transfer's equal part of a shared uplink, and infinite while it is alone. It falls when another
   * transfer joins, and the queue is then drained so that the new one can measure its base delay.
   */
  setFairRate(fairRate: number, nowMs: number): void {
    if (fairRate < 0.95 * this.fairRate) this.drainUntilMs = nowMs + DRAIN.roundsForNewTransfer * this.roundMs;
    this.fairRate = fairRate;
  }

  onPoint(point: Point, nowMs: number): void {
    this.meter.add(point);
    const { roundMs, startUpProgress } = this;
    const elapsedRounds = Math.min((point.sentAtMs - this.updatedAtMs) / roundMs, 1);
    this.updatedAtMs = point.sentAtMs;
    // The rate changes fast in start-up, so it is measured over shorter spans.
    const sample = this.meter.sample(startUpProgress ? roundMs / 4 : roundMs);
    if (!sample) return;
    this.deliveryRate = sample.deliveryRate;
    const queueMs = this.meter.queueMs(roundMs / (startUpProgress ? 8 : 4));
    if (startUpProgress && this.startUp(startUpProgress, sample, queueMs, point.sentAtMs)) return;
    this.startUpProgress = undefined;

    // This may revise the random loss, so it comes before the carried rate.
    const isCongested = this.loss.isCongestion(sample, elapsedRounds);
    const carriedRate = sample.deliveryRate / (1 - this.loss.random);
    this.peakRate = Math.max(this.peakRate, Math.min(carriedRate, sample.sendRate));
    const isDrainDue = nowMs < this.drainUntilMs || nowMs % DRAIN.everyMs > DRAIN.everyMs - roundMs;
    const reading = { sample, queueMs, carriedRate, elapsedRounds, isDrainDue };
    this.rate = Math.max(this[this.chooseState(reading, isCongested)](reading), MIN_RATE);
  }

  /** Raises the rate. Returns false once the link is full: a queue has built, loss has risen, or delivery has not. */
  private startUp(progress: StartUpProgress, sample: Sample, queueMs: number, sentAtMs: number): boolean {
    const { grown } = progress;
    const margin = lossMargin(sample.loss, sample.packets);
    progress.maxRandomLoss = Math.min(progress.maxRandomLoss, sample.loss + margin);
    const isDeliveryBehind = sample.deliveryRate < 0.85 * sample.sendRate * (1 - sample.loss);
    if (queueMs > this.targetQueueMs / (isDeliveryBehind ? 4 : 1)) return false;
    if (sample.loss - margin > progress.maxRandomLoss) return false;

    if (!grown || sample.deliveryRate > START_UP_GROWTH.factor * grown.deliveryRate) {
      // The link now carries more than it did then, so it was not full then, and what it lost was random.
      if (grown) this.loss.acceptAsRandom(Math.min(grown.loss, sample.loss, progress.maxRandomLoss));
      progress.grown = sample;
      progress.grewAtMs = sentAtMs;
    }
    if (sample.isHeldBack) progress.grewAtMs = sentAtMs;
    const carriedRate = Math.min(sample.deliveryRate / (1 - this.loss.random), sample.sendRate);
    const { early, late, lateFromBytes } = START_UP_GAIN;
    this.rate = Math.max(this.rate, late * carriedRate, early * Math.min(carriedRate, lateFromBytes / this.roundMs));
    return sentAtMs - progress.grewAtMs < START_UP_GROWTH.withinRounds * this.roundMs;
  }

  private chooseState({ queueMs, isDrainDue }: Reading, isCongested: boolean): SteadyState {
    if (isCongested) return 'backOff';
    if (queueMs < this.targetQueueMs / 4) return 'speedUp';
    return isDrainDue ? 'drain' : 'hold';
  }

  private backOff(reading: Reading): number {
    const { carriedRate, elapsedRounds, isDrainDue } = reading;
    const gain = Math.min(this.queueGain(reading), isDrainDue ? DRAIN.gain : BACK_OFF_GAIN);
    const decay = DECAY_PER_ROUND ** elapsedRounds;
    this.headroom = HEADROOM.afterLoss;
    this.fullRate = Math.max(carriedRate, this.fullRate * decay);
    if (this.peakRate > MIN_PEAK_TIMES_CARRIED * carriedRate) this.peakRate *= decay;
    return carriedRate * gain;
  }

  private speedUp({ sample, carriedRate, elapsedRounds }: Reading): number {
    const hasLinkGrown = !sample.isHeldBack && carriedRate > this.fullRate * (1 + this.headroom / 2);
    if (hasLinkGrown) this.headroom = Math.min(this.headroom * 2 ** elapsedRounds, HEADROOM.max);
    return Math.max(this.rate, carriedRate * (1 + this.headroom));
  }

  private drain(reading: Reading): number {
    return this.hold(reading, DRAIN.gain);
  }

  private hold(reading: Reading, maxGain = Number.POSITIVE_INFINITY): number {
    const { sample, queueMs, carriedRate } = reading;
    if (queueMs > this.targetQueueMs / 2) {
      this.headroom = HEADROOM.afterQueue;
      this.fullRate = carriedRate;
    }
    const rate = carriedRate * Math.min(this.queueGain(reading), maxGain);
    // A sender that did not use all of its rate delivered less than the link can carry, which is no reason to slow down.
    // So the gain applies to the rate that it was allowed, though only what was carried can raise that.
    return Math.max(rate, Math.min(this.rate, (rate * sample.pacingRate) / sample.sendRate));
  }

  /** The gain that moves this transfer's bytes in the queue towards their target. */
  private queueGain({ queueMs, carriedRate }: Reading): number {
    const isUplinkShared = this.fairRate < Number.POSITIVE_INFINITY;
    const targetBytes = this.targetQueueMs * Math.min(this.fairRate, this.peakRate * (isUplinkShared ? 2 : 1));
    const shortfallMs = targetBytes / Math.max(carriedRate, MIN_RATE) - queueMs;
    return 1 + clamp(shortfallMs / (CORRECTION_ROUNDS * this.roundMs), -0.5, 0.25);
  }

  private get roundMs(): number {
    return Math.max(this.rttMs, MIN_ROUND_MS);
  }

  private get targetQueueMs(): number {
    return clamp(this.rttMs * TARGET_QUEUE.ofRtt, TARGET_QUEUE.minMs, TARGET_QUEUE.maxMs);
  }
}

function clamp(value: number, min: number, max: number): number {
  return Math.min(Math.max(value, min), max);
}
