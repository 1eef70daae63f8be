import type { Run, SendSocket } from '../udp/types.js';
import { type DatagramCodec, OVERHEAD_BYTES, PROBE_OFFSET } from '../wire/datagram.js';

/** The kernel's limits on one segmented send. */
const MAX_RUN = { datagrams: 64, bytes: 65_000 };

/** Seals datagrams end to end in the socket's arena, and sends them together. */
export class Outbox {
  private runs: Run[] = [];
  private openRun?: Run;
  private usedBytes = 0;

  constructor(
    readonly socket: SendSocket,
    private readonly codec: DatagramCodec,
  ) {}

  /**
   * The payload is `plainBytes` of `plain`, from `plainAt`. Returns whether the datagram follows another in its run, and
   * so depends on segmentation offload.
   */
  add(packet: number, offset: number, plain: Buffer, plainAt: number, plainBytes: number): boolean {
    const alone = offset === PROBE_OFFSET;
    const { arena, offload } = this.socket;
    const bytes = plainBytes + OVERHEAD_BYTES;
    if (this.usedBytes + bytes > arena.length) this.flush();
    const at = this.usedBytes;
    this.codec.seal(at, packet, offset, plain, plainAt, plainBytes);
    this.usedBytes += bytes;

    const open = this.openRun;
    const follows = offload && !alone && open !== undefined && fits(open, bytes);
    const run = follows ? open : { at, segmentBytes: bytes, totalBytes: 0 };
    if (!follows) this.runs.push(run);
    run.totalBytes += bytes;
    this.openRun = alone || bytes < run.segmentBytes ? undefined : run;
    return follows;
  }

  flush(): void {
    if (this.runs.length > 0) this.socket.send(this.runs);
    this.runs = [];
    this.openRun = undefined;
    this.usedBytes = 0;
  }
}

function fits({ segmentBytes, totalBytes }: Run, bytes: number): boolean {
  return bytes <= segmentBytes && totalBytes + bytes <= Math.min(MAX_RUN.bytes, MAX_RUN.datagrams * segmentBytes);
}
