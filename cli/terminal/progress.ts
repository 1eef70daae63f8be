import { formatUsd } from '../../base/format.js';
import type { Progress } from '../../placement/planner.js';

const REDRAW_MS = 250;
const CLEAR_LINE = '\r\x1b[K';

/** Runs a planning task under a progress line, where standard error is a terminal. */
export async function withProgress<Result>(
  task: (options: { onProgress(progress: Progress): void }) => Promise<Result>,
): Promise<Result> {
  const { stderr } = process;
  let latest: Progress = { step: 'reading the inputs' };
  const onProgress = (progress: Progress): void => {
    latest = { ...latest, ...progress };
  };
  if (!stderr.isTTY || process.env.TERM === 'dumb') return task({ onProgress });

  const startMs = performance.now();
  const timer = setInterval(() => {
    const parts = [
      `${Math.floor((performance.now() - startMs) / 1000)} s`,
      latest.step,
      latest.objectiveUsd && `best ${formatUsd(latest.objectiveUsd)}`,
      latest.lowerBoundUsd && `bound ${formatUsd(latest.lowerBoundUsd)}`,
    ];
    stderr.write(
      CLEAR_LINE +
        parts
          .filter(Boolean)
          .join('  ')
          .slice(0, (stderr.columns || 80) - 1),
    );
  }, REDRAW_MS);
  try {
    return await task({ onProgress });
  } finally {
    clearInterval(timer);
    stderr.write(CLEAR_LINE);
  }
}
