/** Objects that are verified and not yet durable. They are committed in the background, and small ones in groups. */
import { MiB } from '../../base/units.js';
import { Waiter } from '../../base/waiter.js';

/** The bytes bound the disk in front of a bucket. */
const MAX_PENDING = { objects: 1024, bytes: 64 * MiB };
/** A group costs about as much to sync as one file does, so an object waits a little for those that follow it. */
const GROUP = { waitMs: 100, mostBytes: 8 * MiB };

export class Commits {
  private readonly pending = new Set<Promise<void>>();
  private pendingBytes = 0;
  private group?: { bytes: number; starts: (() => void)[]; timer: NodeJS.Timeout };
  private readonly waiter = new Waiter();

  constructor(private readonly onError: (error: Error) => void) {}

  /** Resolves once there is room, and then `commit` runs with its group. `stored` is the end of that. */
  async add(sizeBytes: number, commit: () => Promise<void>): Promise<{ stored: Promise<void> }> {
    const { pending } = this;
    // Two may always run, so that one large object is stored while the next arrives.
    const hasRoom = (): boolean =>
      pending.size < 2 || (pending.size < MAX_PENDING.objects && this.pendingBytes + sizeBytes <= MAX_PENDING.bytes);
    if (!hasRoom()) this.hurry();
    await this.waiter.until(hasRoom);
    this.pendingBytes += sizeBytes;
    const stored = this.turnOf(sizeBytes).then(commit);
    const ended: Promise<void> = stored
      .catch((error: Error) => {
        this.waiter.fail(error);
        this.onError(error);
      })
      .finally(() => {
        pending.delete(ended);
        this.pendingBytes -= sizeBytes;
        this.waiter.notify();
      });
    pending.add(ended);
    return { stored };
  }

  /** Starts the group that is waiting. */
  hurry(): void {
    clearTimeout(this.group?.timer);
    for (const start of this.group?.starts ?? []) start();
    this.group = undefined;
  }

  /** Resolves once none is running, and rejects if one has failed. */
  async finish(): Promise<void> {
    this.hurry();
    await Promise.all(this.pending);
    await this.waiter.until(() => true);
  }

  private turnOf(sizeBytes: number): Promise<void> {
    return new Promise((start) => {
      this.group ??= { bytes: 0, starts: [], timer: setTimeout(() => this.hurry(), GROUP.waitMs) };
      this.group.starts.push(start);
      this.group.bytes += sizeBytes;
      if (this.group.bytes >= GROUP.mostBytes) this.hurry();
    });
  }
}
