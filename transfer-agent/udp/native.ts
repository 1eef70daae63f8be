/** UDP with `sendmmsg`, `recvmmsg` and both offloads: one system call for up to hundreds of datagrams. */
import { isIPv6 } from 'node:net';
import { KiB, MiB } from '../../base/units.js';
import type { Endpoint } from '../native/sockets.js';
import { Option, type SocketCalls } from '../native/sockets.js';
import { MAX_MTU } from '../wire/limits.js';
import { Messages } from './native-messages.js';
import type { DataPath, OnDatagram, ReceiveSocket, Run, SendSocket } from './types.js';

/** Forbid fragments, and ignore ICMP's word on the path: the probes decide. */
const PMTUDISC_PROBE = 3;
const SEND_BUFFER_BYTES = 8 * MiB;
/** Room for the most that the kernel joins. Not a power of two, or every slot would fall in the same cache sets. */
const SLOT_BYTES = 64 * KiB + 1472;
const SLOTS = 64;
/** Bounds a poll, so that a flood cannot keep the event loop from the disk and the control connections. */
const POLL_LIMIT = { bytes: 3 * MiB, calls: 64 };

export function nativeSockets(calls: SocketCalls): Pick<DataPath, 'connect' | 'listen'> {
  return {
    connect: async (to) => new NativeSendSocket(calls, to),
    listen: async (on, bufferBytes, onDatagram) => new NativeReceiveSocket(calls, on, bufferBytes, onDatagram),
  };
}

class NativeSendSocket implements SendSocket {
  readonly arena = Buffer.alloc(512 * KiB);
  readonly fd: number;
  readonly maxMtu: number;
  offload: boolean;
  private readonly messages: Messages;

  constructor(
    private readonly calls: SocketCalls,
    to: Endpoint,
  ) {
    const fd = calls.openUdp('connect', to);
    const v6 = isIPv6(to.host);
    calls.set(fd, v6 ? Option.discoverMtu6 : Option.discoverMtu4, PMTUDISC_PROBE);
    if (!calls.set(fd, Option.forceSendBuffer, SEND_BUFFER_BYTES)) calls.set(fd, Option.sendBuffer, SEND_BUFFER_BYTES);
    this.fd = fd;
    this.maxMtu = Math.min(calls.get(fd, v6 ? Option.mtu6 : Option.mtu4) ?? MAX_MTU, MAX_MTU);
    this.offload = calls.get(fd, Option.segment) !== undefined;
    this.messages = new Messages(256, this.arena, calls.addressOf);
  }

  send(runs: Run[]): void {
    const { capacity } = this.messages;
    for (let start = 0; start < runs.length; start += capacity) this.sendBatch(runs.slice(start, start + capacity));
  }

  close(): void {
    this.calls.close(this.fd);
  }

  private sendBatch(runs: Run[]): void {
    for (const [index, run] of runs.entries())
      this.messages.prepareSend(index, run.at, run.totalBytes, run.segmentBytes);
    for (let next = 0; next < runs.length; ) {
      const sent = this.calls.sendmmsg(this.fd, this.messages.addressFrom(next), runs.length - next, 0);
      if (sent <= 0 && runs[next].totalBytes > runs[next].segmentBytes) {
        // Some drivers and tunnels accept the option and then refuse every segmented send.
        if (['EIO', 'EINVAL'].includes(this.calls.lastError())) this.offload = false;
      }
      next += Math.max(sent, 1);
    }
  }
}

class NativeReceiveSocket implements ReceiveSocket {
  readonly arena = Buffer.alloc(SLOTS * SLOT_BYTES);
  readonly bufferBytes: number;
  private readonly fd: number;
  private polledAtMs = 0;
  /** The last poll stopped at its limit. */
  private isBehind = false;
  private readonly messages: Messages;

  constructor(
    private readonly calls: SocketCalls,
    on: Endpoint,
    bufferBytes: number,
    private readonly onDatagram: OnDatagram,
  ) {
    const fd = calls.openUdp('bind', on);
    if (!calls.set(fd, Option.forceReceiveBuffer, bufferBytes)) calls.set(fd, Option.receiveBuffer, bufferBytes);
    calls.set(fd, Option.coalesce, 1);
    calls.set(fd, Option.timestamp, 1);
    this.fd = fd;
    this.bufferBytes = calls.get(fd, Option.receiveBuffer) ?? 0;
    this.messages = new Messages(SLOTS, this.arena, calls.addressOf);
    for (let slot = 0; slot < SLOTS; slot++) this.messages.prepareReceive(slot, slot * SLOT_BYTES, SLOT_BYTES);
  }

  /**
   * A datagram's arrival is when the kernel got it, so the time until this process looked does not pass for a queue on the
   * path. But where the process cannot keep up, it is the bottleneck, and the wait counts.
   */
  poll(): number {
    const { messages, calls } = this;
    const earliestMs = this.polledAtMs;
    this.polledAtMs = performance.now();
    let [polledBytes, count] = [0, SLOTS];
    for (let call = 0; count === SLOTS && call < POLL_LIMIT.calls && polledBytes < POLL_LIMIT.bytes; call++) {
      count = calls.recvmmsg(this.fd, messages.addressFrom(0), SLOTS, 0, 0);
      if (count <= 0) break;
      // In this order, a pause between the two can only make an arrival seem late. One that seemed early would lower the
      // sender's base delay, and pass for a queue for half a minute.
      const wallMs = calls.wallClockMs();
      const nowMs = performance.now();
      const wallToOwnMs = nowMs - wallMs;
      for (let slot = 0; slot < count; slot++) {
        const bytes = messages.receivedBytes(slot);
        const segmentBytes = messages.receivedSegmentBytes(slot) || bytes;
        const stampMs = messages.receivedAtMs(slot) + wallToOwnMs;
        // A stamp from outside the time since the last poll means that the wall clock was set.
        const arrivalMs = this.isBehind || stampMs < earliestMs || stampMs > nowMs ? nowMs : stampMs;
        messages.prepareReceive(slot, slot * SLOT_BYTES, SLOT_BYTES);
        for (let start = 0; start < bytes; start += segmentBytes) {
          this.onDatagram(slot * SLOT_BYTES + start, Math.min(segmentBytes, bytes - start), arrivalMs);
        }
        polledBytes += bytes;
      }
    }
    this.isBehind = count === SLOTS;
    return polledBytes;
  }

  close(): void {
    this.calls.close(this.fd);
  }
}
