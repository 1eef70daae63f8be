import { startTicker } from '../../base/ticker.js';

/** Waking costs about as much as sending 100 kB. Longer bursts matter less on a long path, whose queues are longer too. */
const TICK_MS = { near: 1, far: 2, farFromRttMs: 40 };
/** Unused allowance is kept this long, so that a late timer costs no throughput. */
const CARRY_MS = 12;

/** One transfer, as the uplink drives it. */
export interface Flow {
  /** In bytes a millisecond. */
  readonly deliveryRate: number;
  readonly rttMs: number;
  /** Sends what is due, stopping once `allowedBytes` are used, and returns the bytes that went on the wire. */
  pump(nowMs: number, allowedBytes: number, fairRate: number): number;
}

/** The link out of this machine. Transfers that share one share its clock, its cap and its measured capacity. */
export class Uplink {
  private readonly capRate: number;
  private flows: Flow[] = [];
  private stopClock?: () => void;
  private tickedAtMs?: number;
  private allowedBytes = 0;
  private peakRate = 0;
  private turn = 0;

  /** The cap counts IP packets that carry data, with their headers, resends and probes. */
  constructor(
    capBitsPerSecond = Number.POSITIVE_INFINITY,
    private readonly startClock = startTicker,
  ) {
    if (!(capBitsPerSecond > 0)) throw new RangeError('A rate cap must be above zero.');
    this.capRate = capBitsPerSecond / 8000;
  }

  /** Drives `flow` until the returned function is called. */
  join(flow: Flow): () => void {
    this.flows = [...this.flows, flow];
    this.stopClock ??= this.startClock((nowMs) => this.tick(nowMs));
    return () => {
      this.flows = this.flows.filter((other) => other !== flow);
      if (this.flows.length > 0) return;
      this.stopClock?.();
      this.stopClock = undefined;
      this.peakRate = 0;
    };
  }

  /** Returns the milliseconds until the next tick. */
  tick(nowMs: number): number {
    const { flows, capRate } = this;
    const elapsedMs = nowMs - (this.tickedAtMs ?? nowMs);
    this.tickedAtMs = nowMs;
    const capped = Number.isFinite(capRate);
    this.allowedBytes = capped ? Math.min(this.allowedBytes + capRate * elapsedMs, capRate * CARRY_MS) : capRate;
    const totalRate = flows.reduce((sum, flow) => sum + flow.deliveryRate, 0);
    this.peakRate = Math.max(this.peakRate, totalRate);
    const fairRate = flows.length > 1 ? this.peakRate / flows.length : Number.POSITIVE_INFINITY;
    // Flows take turns to go first. Ticks with no allowance do not count, or a low cap could always favour one flow.
    if (this.allowedBytes > 0) this.turn++;
    for (let index = 0; index < flows.length; index++) {
      this.allowedBytes -= flows[(this.turn + index) % flows.length].pump(nowMs, this.allowedBytes, fairRate);
    }
    return flows.every(({ rttMs }) => rttMs >= TICK_MS.farFromRttMs) ? TICK_MS.far : TICK_MS.near;
  }
}
