/** Checks a plan, its bill and its bound against the search of every plan in every-plan.ts. */
import { expect } from 'vitest';
import { onThisThread } from '../../base/threads.js';
import { inputDigests } from '../../placement/assemble/digests.js';
import { solutionOf } from '../../placement/assemble/solution.js';
import { buildProblem } from '../../placement/model/build.js';
import { conflictsOf } from '../../placement/model/conflicts.js';
import { onGrid } from '../../placement/solve/bound/grid.js';
import { Prover } from '../../placement/solve/bound/prover.js';
import { setupFor } from '../../placement/solve/bound/setup.js';
import { certifyAll, grow } from '../../placement/solve/bound/tree.js';
import { solveHere } from '../../placement/solve/here.js';
import { loadHighs } from '../../placement/solve/highs/highs.js';
import { Explorer } from '../../placement/solve/search/explorer.js';
import { bruteForceUsd, possibleEntries } from './every-plan.js';
import { designOf, fleetsOf, meshOf, obeysRules, objectsOf, priceDesign } from './reference.js';

/** As makePlan, but on this thread: starting a worker for each of these would take longer than solving it. */
export async function plan(inputs, previous) {
  const problem = buildProblem(inputs, previous);
  const solved = conflictsOf(problem, inputs).length === 0 && (await solveHere(problem));
  if (!solved) return undefined;
  const solution = solutionOf(inputs, problem, solved, inputDigests(inputs.workload, problem));
  return { ...solution, nearerUsd: solved.nearer?.extraUsd ?? 0 };
}

/** The bound under a ceiling well above the optimum, so that it cannot be right merely by stopping at a good plan. */
export async function uncappedBoundUsd(inputs, previous, optimumUsd) {
  const problem = buildProblem(inputs, previous);
  const highs = await loadHighs();
  const explorer = new Explorer(problem, highs);
  explorer.explore([{ sites: [], entry: [] }], [], 0);
  if (!explorer.best) return 0;
  const prover = new Prover(problem, () => onGrid(problem.objects));
  const threads = onThisThread(() => prover);
  threads.use();
  const root = prover.root(setupFor(problem, explorer.best, 2 * optimumUsd));
  const leaves = await certifyAll(threads, root, (await grow(threads, root, optimumUsd)).at(-1), optimumUsd);
  return prover.prove(highs, root.setup, leaves, 2 * optimumUsd).lowerBoundUsd;
}

/** Checks a plan's bill and its limits against the reference. */
export function checkPlan(inputs, solution, previous) {
  const { monthlyUsd, oneTimeUsd, latencyCoverage, sites } = solution.plan;
  const [objects, design] = [objectsOf(inputs), designOf(inputs, solution)];
  const reference = priceDesign(inputs, objects, { ...design, fleets: fleetsOf(inputs, solution) }, previous);
  expect(monthlyUsd, 'the monthly bill').toBeCloseTo(reference.monthlyUsd, 5);
  expect(oneTimeUsd, 'the one-time bill').toBeCloseTo(reference.oneTimeUsd, 5);
  expect(latencyCoverage).toBeCloseTo(reference.latencyCoverage, 9);

  expect(reference).toMatchObject({ meetsLatency: true, fits: true });
  expect(objects.every((object, index) => obeysRules(inputs, object, design.holders[index]))).toBe(true);
  const ids = sites.map(({ id }) => id);
  expect(ids).toEqual([...new Set(design.holders.flat())].sort());
  const entries = possibleEntries(inputs, ids);
  for (const [audience, entry] of design.entry.entries()) expect(entries[audience]).toContain(entry);
  const mesh = meshOf(inputs, ids);
  const indexes = (some) => some.map((id) => [...ids, 'origin'].indexOf(id));
  for (const [object, routes] of design.routes.entries()) {
    for (const [entry, hops] of Object.entries(routes))
      expect(mesh.ways(ids.indexOf(entry), indexes(design.holders[object]))).toContainEqual(indexes([entry, ...hops]));
  }
}

/** The most that a plan may pay for keeping deployed VM types: $2 a site, or 5% of its VMs. */
function keptTypesUsd({ sites, bill }, previous) {
  const isKept = ({ id, vmType }) => previous?.sites.some((site) => site.id === id && site.vmType === vmType);
  const vmsUsd = (id) =>
    bill.reduce((sum, { site, item, usd }) => sum + (site === id && /vm|disk|ip|dns/.test(item) ? usd : 0), 0);
  return sites
    .filter(isKept)
    .reduce((sum, { id }) => sum + (id.startsWith('own:') ? 0 : Math.max(2, 0.05 * vmsUsd(id))), 0);
}

export async function checkAgainstBruteForce(inputs, before, tally) {
  const previous = before && {
    sites: before.plan.sites,
    holders: inputs.workload.catalog.paths.map((_, object) => before.holdersOf(object)),
  };
  const optimumUsd = bruteForceUsd(inputs, previous);
  const solution = await plan(inputs, before?.plan);
  expect(solution !== undefined, `whether there is a plan; the best is $${optimumUsd}`).toBe(optimumUsd < Infinity);
  tally.infeasible += Number(!solution);
  if (!solution) return undefined;

  checkPlan(inputs, solution, previous);
  const { objectiveUsd, lowerBoundUsd } = solution.plan;
  expect(lowerBoundUsd, 'the bound').toBeLessThanOrEqual(optimumUsd);
  expect(await uncappedBoundUsd(inputs, before?.plan, optimumUsd), 'the uncapped bound').toBeLessThanOrEqual(
    optimumUsd,
  );
  expect(objectiveUsd, 'the objective').toBeGreaterThanOrEqual(optimumUsd - 1e-5);
  tally.excesses.push((objectiveUsd - solution.nearerUsd - keptTypesUsd(solution.plan, previous)) / optimumUsd - 1);
  tally.gaps.push((objectiveUsd - solution.nearerUsd) / lowerBoundUsd - 1);
  return solution;
}
