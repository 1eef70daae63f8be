/** The solver on the caller's own thread, for tests and benchmarks of many small problems: threads take longer to start. */

import { onThisThread } from '../../base/threads.js';
import type { Problem } from '../model/problem.js';
import { loadHighs } from './highs/highs.js';
import { type Solved, solve } from './solve.js';
import { Steps, type Task } from './steps.js';

export async function solveHere(problem: Problem): Promise<Solved | undefined> {
  const highs = await loadHighs();
  return solve(
    { problem, isUnchanged: false },
    onThisThread((task: Task) => new Steps(task, highs)),
    { report() {} },
  );
}
