import { noiseMs } from '../routes/tables.js';

/** A figure moves only when this many samples in a row lie on one side of its band. */
const SAMPLES = 5;

/** A link's round trip as routing sees it: steady under noise, so that routes do not flap. */
export class LinkFigure {
  rttMs: number;
  #samples: number[] = [];

  constructor(plannedMs: number) {
    this.rttMs = plannedMs;
  }

  add(sampleMs: number): void {
    this.#samples = [...this.#samples.slice(1 - SAMPLES), sampleMs];
    if (this.#samples.length < SAMPLES) return;
    const bandMs = noiseMs(this.rttMs);
    const [least, most] = [Math.min(...this.#samples), Math.max(...this.#samples)];
    // Queues only ever add to a round trip, so the least sample is the truest.
    if (least > this.rttMs + bandMs || most < this.rttMs - bandMs) this.rttMs = Math.round(least);
  }
}
