/** Checks a plan, its bill and its bound against the search of every plan in reference.ts. */
import { expect } from 'vitest';
import { inputDigests } from '../../placement/assemble/digests.js';
import { solutionOf } from '../../placement/assemble/solution.js';
import { buildProblem } from '../../placement/model/build.js';
import { conflictsOf } from '../../placement/model/conflicts.js';
import { Prover } from '../../placement/solve/bound/prover.js';
import { loadHighs } from '../../placement/solve/highs/highs.js';
import { Explorer } from '../../placement/solve/search/explorer.js';
import { solve } from '../../placement/solve/solve.js';
import { bruteForceUsd, designOf, obeysRules, objectsOf, possibleEntries, priceDesign } from './reference.js';

/** As makePlan, but on this thread: starting a worker for each of these would take longer than solving it. */
export async function plan(inputs, previous) {
  const problem = buildProblem(inputs, previous);
  const solved = conflictsOf(problem, inputs).length === 0 && (await solve({ problem, keepDeployed: false }, () => {}));
  return solved ? solutionOf(inputs, problem, solved, inputDigests(inputs.workload, problem)) : undefined;
}

/** The bound under a ceiling well above the optimum, so that it cannot be right merely by stopping at a good plan. */
export async function uncappedBoundUsd(inputs, previous, optimumUsd) {
  const problem = buildProblem(inputs, previous);
  const explorer = new Explorer(problem);
  explorer.explore([{ sites: [], entry: [] }], [], 0);
  if (!explorer.best) return 0;
  const prover = new Prover(problem, explorer.best, 2 * optimumUsd);
  prover.branch(optimumUsd);
  const highs = await loadHighs();
  // With room for only two likely entries, the others are pooled, as they are in a large problem.
  return Math.max(...[undefined, 2].map((likely) => prover.prove(highs, 2 * optimumUsd, likely).lowerBoundUsd));
}

export async function checkAgainstBruteForce(inputs, before, tally) {
  const previous = before && { sites: before.plan.sites, holders: designOf(inputs, before).holders };
  const optimumUsd = bruteForceUsd(inputs, previous);
  const solution = await plan(inputs, before?.plan);
  expect(solution !== undefined).toBe(optimumUsd < Infinity);
  tally.infeasible += Number(!solution);
  if (!solution) return undefined;

  const { objectiveUsd, lowerBoundUsd, monthlyUsd, oneTimeUsd, latencyCoverage, sites } = solution.plan;
  const [objects, design] = [objectsOf(inputs), designOf(inputs, solution)];
  const reference = priceDesign(inputs, objects, design, previous);
  expect(monthlyUsd).toBeCloseTo(reference.monthlyUsd, 5);
  expect(oneTimeUsd).toBeCloseTo(reference.oneTimeUsd, 5);
  expect(latencyCoverage).toBeCloseTo(reference.latencyCoverage, 9);

  expect(reference.meetsLatency).toBe(true);
  expect(objects.every((object, index) => obeysRules(inputs, object, design.holders[index]))).toBe(true);
  expect(sites.map(({ id }) => id)).toEqual([...new Set(design.holders.flat())].sort());
  const entries = possibleEntries(
    inputs,
    sites.map(({ id }) => id),
  );
  for (const [audience, entry] of design.entry.entries()) expect(entries[audience]).toContain(entry);

  expect(lowerBoundUsd).toBeLessThanOrEqual(optimumUsd);
  expect(await uncappedBoundUsd(inputs, before?.plan, optimumUsd)).toBeLessThanOrEqual(optimumUsd);
  expect(objectiveUsd).toBeGreaterThanOrEqual(optimumUsd - 1e-5);
  tally.excesses.push(objectiveUsd / optimumUsd - 1);
  tally.gaps.push(objectiveUsd / lowerBoundUsd - 1);
  return solution;
}
