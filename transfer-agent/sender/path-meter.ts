/** Turns reports into measurements. Rates are in bytes a millisecond. */

/** What one report says of the newest packet that has arrived. */
export interface Point {
  packet: number;
  sentAtMs: number;
  /** On the receiver's clock, whose offset from ours is unknown. */
  arrivalMs: number;
  rttMs: number;
  /** Running totals. */
  sentBytes: number;
  receivedBytes: number;
  pacingRate: number;
}

export interface Sample {
  packets: number;
  /** What the sender was allowed, and what it did send. */
  pacingRate: number;
  sendRate: number;
  deliveryRate: number;
  loss: number;
  /** The source, the window or the cap held the sender back, so the path may carry more than this shows. */
  isHeldBack: boolean;
}

const MIN_SAMPLE_PACKETS = 24;
const MAX_POINTS = 256;
const BUCKET_MS = 10_000;
const BUCKETS = 3;

/** The least value of the last 30 to 40 s. Older ones expire, so a longer route is not taken for a queue for ever. */
class RecentMinimum {
  value = Number.POSITIVE_INFINITY;
  private buckets: { startMs: number; least: number }[] = [];

  add(value: number, nowMs: number): void {
    const last = this.buckets.at(-1);
    if (last && nowMs - last.startMs < BUCKET_MS) last.least = Math.min(last.least, value);
    else this.buckets = [...this.buckets.slice(-BUCKETS), { startMs: nowMs, least: value }];
    this.value = Math.min(...this.buckets.map(({ least }) => least));
  }
}

export class PathMeter {
  private readonly points: Point[] = [];
  private readonly leastRtt = new RecentMinimum();
  private readonly leastOneWay = new RecentMinimum();

  constructor(private readonly handshakeRttMs: number) {}

  /** The base round trip: the least that was seen lately. */
  get rttMs(): number {
    return this.points.length > 0 ? this.leastRtt.value : this.handshakeRttMs;
  }

  add(point: Point): void {
    if (this.points.push(point) > MAX_POINTS) this.points.shift();
    this.leastRtt.add(point.rttMs, point.sentAtMs);
    this.leastOneWay.add(point.arrivalMs - point.sentAtMs, point.sentAtMs);
  }

  /**
   * The queueing delay: how far the least delay of the last `spanMs` is above the base delay. It is measured one way
   * and as a round trip, and the lower counts. Clock drift inflates the first, and a resent report the second.
   */
  queueMs(spanMs: number): number {
    const recent = this.points.slice(this.startOf(spanMs, 1) ?? 0);
    const oneWayMs = Math.min(...recent.map((point) => point.arrivalMs - point.sentAtMs));
    const rttMs = Math.min(...recent.map((point) => point.rttMs));
    return Math.min(oneWayMs - this.leastOneWay.value, rttMs - this.leastRtt.value);
  }

  sample(spanMs: number): Sample | undefined {
    const start = this.startOf(spanMs, MIN_SAMPLE_PACKETS);
    if (start === undefined) return undefined;
    const points = this.points.slice(start);
    const first = points[0];
    const last = points[points.length - 1];
    const sentBytes = last.sentBytes - first.sentBytes;
    const receivedBytes = last.receivedBytes - first.receivedBytes;
    const sendRate = sentBytes / Math.max(last.sentAtMs - first.sentAtMs, 1);
    const pacingRate = points.reduce((sum, point) => sum + point.pacingRate, 0) / points.length;
    return {
      packets: last.packet - first.packet,
      pacingRate,
      sendRate,
      deliveryRate: receivedBytes / (last.arrivalMs - first.arrivalMs),
      loss: Math.max(1 - receivedBytes / sentBytes, 0),
      isHeldBack: sendRate < 0.85 * pacingRate,
    };
  }

  private startOf(spanMs: number, packets: number): number | undefined {
    const last = this.points[this.points.length - 1];
    const index = this.points.findLastIndex(
      (point) => last.arrivalMs - point.arrivalMs >= spanMs && last.packet - point.packet >= packets,
    );
    return index < 0 ? undefined : index;
  }
}
