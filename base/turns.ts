import { setImmediate as nextTurn } from 'node:timers/promises';

const TURN_MS = 2;

/** For loops of short blocking calls, which would otherwise keep the event loop from the datagrams. */
export class Turns {
  private startedAtMs = performance.now();

  async giveWayIfDue(): Promise<void> {
    if (performance.now() - this.startedAtMs < TURN_MS) return;
    await nextTurn();
    this.startedAtMs = performance.now();
  }
}
