/** The peer: the whole model as one BIP, with a flow for each object, audience, entry and holder, given to HiGHS as it is. */

import { evaluate } from '../../placement/bill/evaluate.js';
import type { Problem } from '../../placement/model/problem.js';
import { DirectProgram } from '../../placement/solve/direct/direct-program.js';
import { wholeScope } from '../../placement/solve/direct/solve-directly.js';
import { loadHighs } from '../../placement/solve/highs/highs.js';

export interface DirectRun {
  /** By the evaluator; Infinity where it found no valid plan. */
  objectiveUsd: number;
  /** When it found that plan, and when it stopped. */
  foundSeconds: number;
  seconds: number;
}

export async function solveDirectly(problem: Problem, limitSeconds: number): Promise<DirectRun> {
  const startMs = performance.now();
  const elapsed = (): number => (performance.now() - startMs) / 1000;
  const options = { items: problem.objects, isWhole: () => true, hasOneRoute: false, ceilingUsd: Infinity };
  const program = new DirectProgram(problem, wholeScope(problem), options);
  const best = { objectiveUsd: Infinity, foundSeconds: Infinity };
  program.mip.solve(await loadHighs(), { time_limit: limitSeconds }, (values) => {
    const design = program.designOf(values);
    if (!design) return;
    const { objectiveUsd, meetsTargets } = evaluate(problem, design);
    if (meetsTargets && objectiveUsd < best.objectiveUsd)
      Object.assign(best, { objectiveUsd, foundSeconds: elapsed() });
  });
  return { ...best, seconds: elapsed() };
}
