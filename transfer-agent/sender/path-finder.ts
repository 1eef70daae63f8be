/**
 * Learns what the path carries from which packets arrive: how large a datagram, whether segmented sends survive, and
 * whether UDP passes at all. Loss alone proves nothing; a size is given up only when none of many probes of it arrive.
 */
import { KiB } from '../../base/units.js';
import type { SendSocket } from '../udp/types.js';

/** IPv4's and IPv6's minimums, tunnels, Google Cloud, PPPoE, Ethernet, and the two clouds' jumbo frames. */
const COMMON_MTUS = [576, 1280, 1400, 1460, 1492, 1500, 8896, 9001];
const FIRST_MTU = 1280;
/** A smaller transfer does not search for a larger MTU: the probes would cost more bytes than they save. */
const SEARCH_FROM_BYTES = 512 * KiB;
const COPIES = 3;
const QUICK_SEARCHES = 3;
const SEARCH_AGAIN_MS = 30_000;
const CHECK_EVERY_MS = 100;
/** At 50% loss, all of these vanish by chance once in 16 million checks. */
const PROBES_FOR_VERDICT = 24;
const FIRST_RETRY_UDP_MS = 5000;
const OFFLOAD_VERDICT = { lostPackets: 64, alternations: 3 };

/** Since `sinceMs`, nothing as large as `bytes` has arrived. */
interface Doubt {
  sinceMs: number;
  bytes: number;
  lostProbes: number;
  largestProbeBytes: number;
}

export interface PathSetup {
  socket: Pick<SendSocket, 'maxMtu' | 'offload'>;
  /** The size of the IP and UDP headers together. */
  headerBytes: number;
  rttMs: number;
  /** About how much there is to send. */
  totalBytes: number;
}

export class PathFinder {
  /** The size of the UDP payload that data is sent in. */
  datagramBytes: number;
  udpBlocked = false;
  /** Rises when the path has changed so much that the rate control must start again. */
  generation = 0;
  private readonly sizes: number[];
  private searches = 0;
  private searchAtMs: number;
  private checkAtMs = 0;
  private retryUdpMs = FIRST_RETRY_UDP_MS;
  private doubt?: Doubt;
  private offloadLoss = { lostPackets: 0, alternations: 0, lostLast: false };

  constructor(private readonly setup: PathSetup) {
    const { socket, headerBytes } = setup;
    const mtus = [...COMMON_MTUS.filter((mtu) => mtu < socket.maxMtu), socket.maxMtu];
    this.sizes = mtus.map((mtu) => mtu - headerBytes);
    this.datagramBytes = Math.min(FIRST_MTU, socket.maxMtu) - headerBytes;
    this.searchAtMs = setup.totalBytes >= SEARCH_FROM_BYTES ? 0 : Number.POSITIVE_INFINITY;
  }

  /** Whether probes are testing a size that seems to be blocked. Data waits meanwhile, since it would be lost. */
  isChecking(nowMs: number): boolean {
    return this.doubt !== undefined && nowMs - this.doubt.sinceMs > 200 + 3 * this.setup.rttMs;
  }

  /** The sizes of the probes to send now. */
  takeProbes(nowMs: number): number[] {
    if (this.isChecking(nowMs)) {
      if (nowMs < this.checkAtMs) return [];
      this.checkAtMs = nowMs + CHECK_EVERY_MS;
      return copies(this.sizes.filter((bytes) => bytes <= this.datagramBytes));
    }
    if (nowMs < this.searchAtMs) return [];
    if (this.udpBlocked) {
      this.searchAtMs = nowMs + this.retryUdpMs;
      return copies([this.datagramBytes]);
    }
    this.searchAtMs = nowMs + (++this.searches < QUICK_SEARCHES ? 100 + 2 * this.setup.rttMs : SEARCH_AGAIN_MS);
    return copies(this.sizes.filter((bytes) => bytes > this.datagramBytes));
  }

  onData(bytes: number, arrived: boolean, offloaded: boolean, nowMs: number): void {
    if (this.udpBlocked || bytes > this.datagramBytes) return;
    this.judgeOffload(arrived, offloaded);
    if (!arrived) this.doubt ??= { sinceMs: nowMs, bytes, lostProbes: 0, largestProbeBytes: 0 };
    else if (this.doubt && bytes >= this.doubt.bytes) this.doubt = undefined;
  }

  onProbe(bytes: number, arrived: boolean, nowMs: number): void {
    const { doubt } = this;
    if (!arrived) {
      if (doubt && bytes === this.datagramBytes && ++doubt.lostProbes >= PROBES_FOR_VERDICT) this.giveUp(doubt, nowMs);
    } else if (bytes >= this.datagramBytes) {
      this.judgeOffload(true, false);
      this.datagramBytes = bytes;
      this.doubt = undefined;
      if (this.udpBlocked) this.restart(false, nowMs);
    } else if (doubt) {
      doubt.largestProbeBytes = Math.max(doubt.largestProbeBytes, bytes);
    }
  }

  private giveUp({ largestProbeBytes }: Doubt, nowMs: number): void {
    this.datagramBytes = largestProbeBytes || Math.min(this.datagramBytes, FIRST_MTU - this.setup.headerBytes);
    this.restart(largestProbeBytes === 0, nowMs);
  }

  private restart(udpBlocked: boolean, nowMs: number): void {
    // A firewall that lets UDP through only briefly must not interrupt TCP again and again.
    if (this.udpBlocked) this.retryUdpMs *= 2;
    this.udpBlocked = udpBlocked;
    this.searchAtMs = nowMs + (udpBlocked ? this.retryUdpMs : 0);
    this.searches = 0;
    this.doubt = undefined;
    this.offloadLoss = { lostPackets: 0, alternations: 0, lostLast: false };
    this.generation++;
  }

  /** Offload is broken where, time after time, plain datagrams arrive and segmented ones do not. */
  private judgeOffload(arrived: boolean, offloaded: boolean): void {
    const loss = this.offloadLoss;
    if (offloaded && arrived) {
      loss.lostPackets = loss.alternations = 0;
      loss.lostLast = false;
    } else if (offloaded) {
      loss.lostPackets++;
      loss.lostLast = true;
    } else if (arrived && loss.lostLast) {
      loss.lostLast = false;
      if (++loss.alternations >= OFFLOAD_VERDICT.alternations && loss.lostPackets >= OFFLOAD_VERDICT.lostPackets) {
        this.setup.socket.offload = false;
        this.generation++;
      }
    }
  }
}

/** Interleaved, so that one burst of loss does not take every copy of a size. */
function copies(sizes: number[]): number[] {
  return Array.from({ length: COPIES }, () => sizes).flat();
}
