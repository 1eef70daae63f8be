/** Whether the same requests are in the logs twice: one client asking for one object in one second. */
import type { LogEntry } from '../formats/input.js';
import { mix } from './hash.js';
import { FEW_REQUESTS, percent } from './share.js';

/** Past this many, half of the requests are forgotten and only the other half is watched. */
const MOST_WATCHED = 16_384;
/** A client may well ask twice in a second, so both of these are far above chance. */
const ACROSS_FILES = 0.05;
const WITHIN_A_FILE = 0.4;

interface Watched {
  /** Decides whether it is watched, in every file alike. */
  lot: number;
  file: string;
  /** How many times it came again, in its own file and in others. */
  again: number;
  elsewhere: number;
  otherFile?: string;
}

export class OverlapCheck {
  private readonly watched = new Map<number, Watched>();
  private mask = 0;

  add({ timeMs, status, bytes }: LogEntry, slot: number, clientHash: number, file: string): void {
    // Two layers log the same download with different bytes, but the parts of one download are told apart by theirs.
    const isPart = status === 206;
    const second = Math.floor(timeMs / 1000);
    const lot = mix(mix(clientHash, slot), second + (isPart ? bytes : 0));
    if ((lot & this.mask) !== 0 || Number.isNaN(second)) return;
    const key = mix(mix(second, clientHash), slot + (isPart ? bytes : 0)) >> 1;
    const known = this.watched.get(key);
    if (!known) this.watch(key, { lot, file, again: 0, elsewhere: 0 });
    else if (known.file !== file) {
      known.elsewhere++;
      known.otherFile = file;
    } else if (!isPart) known.again++;
  }

  warnings(): string[] {
    let [all, again, elsewhere] = [0, 0, 0];
    const byPair = new Map<string, number>();
    for (const one of this.watched.values()) {
      all += 1 + one.again + one.elsewhere;
      again += one.again;
      elsewhere += one.elsewhere;
      if (one.otherFile === undefined) continue;
      const pair = `${one.file} and ${one.otherFile}`;
      byPair.set(pair, (byPair.get(pair) ?? 0) + one.elsewhere);
    }
    const warnings: string[] = [];
    if (elsewhere >= 3 && elsewhere / all >= ACROSS_FILES) {
      const [[pair]] = [...byPair].sort(([, a], [, b]) => b - a);
      const problem = `the logs overlap, most of all ${pair}: ${percent(elsewhere / all)} of the requests are also in another file`;
      warnings.push(`Warning: ${problem}, and are counted twice. Give each request once, from one layer of servers.`);
    }
    if (all >= FEW_REQUESTS && again / all >= WITHIN_A_FILE) {
      const problem = `${percent(again / all)} of the requests repeat another's client, object and second`;
      warnings.push(
        `Warning: ${problem}. If lines were logged or joined twice, they are counted twice: remove the copies.`,
      );
    }
    return warnings;
  }

  private watch(key: number, request: Watched): void {
    this.watched.set(key, request);
    if (this.watched.size <= MOST_WATCHED) return;
    this.mask = this.mask * 2 + 1;
    for (const [other, { lot }] of this.watched) if ((lot & this.mask) !== 0) this.watched.delete(other);
  }
}
