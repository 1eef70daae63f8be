/** The peer: the whole model as one BIP, with a flow for each object, audience, entry and holder, given to HiGHS as it is. */
import { evaluate } from '../../placement/bill/evaluate.js';
import type { Problem } from '../../placement/model/problem.js';
import { addFlows } from '../../placement/solve/bound/object-terms.js';
import { relax } from '../../placement/solve/bound/relaxation.js';
import { SiteProgram } from '../../placement/solve/bound/site-program.js';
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
  const relaxation = relax(problem, Infinity);
  const likely = relaxation.sites.flatMap(({ pools }, site) =>
    pools.flatMap((pool) =>
      pool.audiences.flatMap((audience) => pool.pieces.map((_, piece) => ({ audience, site, pool, piece }))),
    ),
  );
  const program = new SiteProgram(relaxation, { sites: [...relaxation.sites.keys()], likely, unlikely: [] });
  const placementOf = addFlows(program);
  const best = { objectiveUsd: Infinity, foundSeconds: Infinity };
  program.mip.solve(await loadHighs(), { time_limit: limitSeconds }, (values) => {
    const { objectiveUsd, meetsTargets } = evaluate(problem, {
      layout: program.layoutOf(values),
      placement: placementOf(values),
    });
    if (meetsTargets && objectiveUsd < best.objectiveUsd)
      Object.assign(best, { objectiveUsd, foundSeconds: elapsed() });
  });
  return { ...best, seconds: elapsed() };
}
