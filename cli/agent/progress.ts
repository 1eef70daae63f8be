import { formatBytes } from '../../base/format.js';
import type { SendProgress } from '../../transfer-agent/sender/send.js';

const BAR_CELLS = 24;
const RATE_SPAN_MS = 5000;
const LOG_EVERY_MS = 10_000;

export interface ProgressOutput {
  write(text: string): unknown;
  isTTY?: boolean;
  columns?: number;
}

/** A bar that is redrawn in place on a terminal. Elsewhere, a line every ten seconds and whenever its note changes. */
export class ProgressBar {
  private readonly history: { atMs: number; sentBytes: number }[] = [];
  private logged?: { atMs: number; note: string };

  constructor(private readonly output: ProgressOutput) {}

  update(progress: SendProgress, nowMs: number): void {
    const { doneBytes, totalBytes } = progress;
    const fraction = totalBytes > 0 ? doneBytes / totalBytes : 1;
    const rate = this.bytesPerSecond(doneBytes - progress.skippedBytes, nowMs);
    const note = noteOn(progress);
    const figures = [
      `${Math.floor(fraction * 100)}%`,
      `${formatBytes(doneBytes)} of ${formatBytes(totalBytes)}`,
      formatRate(rate),
      rate > 0 ? `${formatDuration((totalBytes - doneBytes) / rate)} left` : '',
      note,
    ];
    const line = figures.filter(Boolean).join('  ');
    if (this.output.isTTY) {
      const width = (this.output.columns || 80) - 1;
      const cells = Math.max(Math.min(BAR_CELLS, width - line.length - 1), 0);
      const bar = '█'.repeat(Math.floor(fraction * cells)).padEnd(cells, '░');
      this.output.write(`\r${`${bar} ${line}`.slice(0, width)}\x1b[K`);
      return;
    }
    this.logged ??= { atMs: nowMs, note: '' };
    if (note === this.logged.note && nowMs - this.logged.atMs < LOG_EVERY_MS) return;
    this.logged = { atMs: nowMs, note };
    this.output.write(`${line}\n`);
  }

  clear(): void {
    if (this.output.isTTY) this.output.write('\r\x1b[K');
  }

  private bytesPerSecond(sentBytes: number, nowMs: number): number {
    const { history } = this;
    history.push({ atMs: nowMs, sentBytes });
    while (history.length > 2 && nowMs - history[0].atMs > RATE_SPAN_MS) history.shift();
    const [first] = history;
    return nowMs > first.atMs ? ((sentBytes - first.sentBytes) * 1000) / (nowMs - first.atMs) : 0;
  }
}

function noteOn({ waitingFor, transport }: SendProgress): string {
  if (waitingFor) return `waiting for the ${waitingFor}`;
  return transport === 'tcp' ? 'over TCP, as UDP is blocked' : '';
}

export function formatRate(bytesPerSecond: number): string {
  const mbit = (bytesPerSecond * 8) / 1e6;
  return mbit >= 1000 ? `${(mbit / 1000).toFixed(2)} Gbit/s` : `${mbit.toFixed(mbit < 10 ? 1 : 0)} Mbit/s`;
}

function formatDuration(seconds: number): string {
  const whole = Math.ceil(seconds);
  if (whole < 60) return `${whole} s`;
  const minutes = Math.floor(whole / 60);
  return minutes < 60 ? `${minutes} min ${whole % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
