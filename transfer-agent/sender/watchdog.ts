import { SILENCE_LIMIT_MS } from '../wire/limits.js';

const SAY_WAITING_AFTER_MS = 3000;
/** A longer gap between two checks means that this process was paused, so the excess does not count as a stall. */
const MAX_STEP_MS = 400;

export type WaitingFor = 'source' | 'network' | 'receiver';

export interface Signs {
  /** Any number that changes when something moves. */
  moved: number;
  heardAtMs: number;
  waitingFor: WaitingFor;
  /** Added to the stall limit while the wait is for the receiver. */
  receiverGraceMs: number;
}

/** Makes sure that a transfer never stalls for ever, or without a word. */
export class Watchdog {
  private last?: Signs & { atMs: number };
  private stillMs = 0;
  private silentMs = 0;

  constructor(private readonly stallLimitMs: number) {}

  /** Throws once the wait is too long. Before that, it returns what is awaited once the wait has lasted seconds. */
  look(signs: Signs, nowMs: number): WaitingFor | undefined {
    const { last, stallLimitMs } = this;
    const { waitingFor } = signs;
    const stepMs = Math.min(nowMs - (last?.atMs ?? nowMs), MAX_STEP_MS);
    this.stillMs = signs.moved === last?.moved ? this.stillMs + stepMs : 0;
    this.silentMs = signs.heardAtMs === last?.heardAtMs ? this.silentMs + stepMs : 0;
    this.last = { ...signs, atMs: nowMs };
    if (this.silentMs > SILENCE_LIMIT_MS) {
      throw new Error(`The receiver has been silent for ${SILENCE_LIMIT_MS / 1000} s. Send again to resume.`);
    }
    if (this.stillMs > stallLimitMs + (waitingFor === 'receiver' ? signs.receiverGraceMs : 0)) {
      throw new Error(`Nothing has moved for ${Math.round(this.stillMs / 1000)} s, waiting for the ${waitingFor}.`);
    }
    return this.stillMs > SAY_WAITING_AFTER_MS ? waitingFor : undefined;
  }
}
