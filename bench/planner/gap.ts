/** Whether a case's gap is money left in the plan, or slack in the bound. */

import { formatUsd } from '../../base/format.js';
import { loadConfig } from '../../placement/config/load.js';
import { buildProblem } from '../../placement/model/build.js';
import { classesOf } from '../../placement/model/classes.js';
import type { Problem } from '../../placement/model/problem.js';
import type { Plan } from '../../placement/plan/plan.js';
import { loadInputs } from '../../placement/planner.js';
import { onGrid } from '../../placement/solve/bound/grid.js';
import { Prover } from '../../placement/solve/bound/prover.js';
import { relax } from '../../placement/solve/bound/relaxation.js';
import { setupFor } from '../../placement/solve/bound/setup.js';
import type { Decisions } from '../../placement/solve/bound/site-problem.js';
import { Finder } from '../../placement/solve/finder.js';
import { loadHighs } from '../../placement/solve/highs/highs.js';
import type { Assessment } from '../../placement/solve/search/assess.js';
import { layoutOf } from './measure.js';

/** About five times what a plan gets. */
const LONG_SEARCH = 2.5e8;
const SETTLING_RUNS = 6;

/** Rules out every site and entry that the plan does not have. */
function onlyThisPlan(problem: Problem, { sites, audiences }: Plan, ceilingUsd: number): Decisions {
  const { places } = relax(problem, ceilingUsd);
  const isPlanned = places.map(({ region, fillsAny }) => {
    const { id, options } = problem.regions[region];
    const site = sites.find((one) => one.id === id);
    const type = problem.options[options[0]].prices.vmTypes.find(({ name }) => name === site?.vmType);
    return type !== undefined && fillsAny !== (type.mostFilledGiB !== undefined);
  });
  const banned = audiences.flatMap(({ entry }) =>
    places.map(({ region }, place) => Number(!isPlanned[place] || problem.regions[region].id !== entry)),
  );
  return { opened: Int8Array.from(isPlanned, (planned) => (planned ? 1 : -1)), banned: Uint8Array.from(banned) };
}

/** For a plan with bucket sites only. */
export async function explainGap(configFile: string, plan: Plan): Promise<string> {
  const whole = buildProblem(await loadInputs(await loadConfig(configFile)));
  const problem = classesOf(whole)?.problem ?? whole;
  const finder = new Finder(problem, await loadHighs());
  finder.start([layoutOf(problem, plan)], 0);

  const prover = new Prover(problem, () => onGrid(whole.objects));
  const root = prover.root(setupFor(problem, finder.explorer.best as Assessment, 1.05 * plan.objectiveUsd));
  const { setup } = root;
  const decisions = onlyThisPlan(problem, plan, setup.ceilingUsd);
  let { leaf } = root;
  for (let run = 0; run < SETTLING_RUNS; run++)
    leaf = prover.branch(setup, { ...root.leaf, values: leaf.values }, decisions);
  leaf = prover.refit(setup, leaf);
  const itemsUsd = prover.certify(setup, leaf, { part: 0, parts: 1, clientSteps: 4e7, toleranceUsd: 0 });
  const [{ boundUsd }] = prover.branchesAt(setup, [{ ...leaf, itemsUsd }]);

  const options = problem.regions.flatMap((region) => region.options);
  finder.explorer.explore(
    [root.leaf.layout],
    options.sort((a, b) => root.leaf.use[b] - root.leaf.use[a]),
    LONG_SEARCH,
  );
  finder.placeLeader();
  const [planUsd, searchedUsd, ownUsd, allUsd] = [plan.objectiveUsd, finder.bestUsd, boundUsd, plan.lowerBoundUsd].map(
    (usd) => formatUsd(usd),
  );
  return `The plan's objective is ${planUsd}, and a long search finds ${searchedUsd}. The bound is ${allUsd}, and ${ownUsd} on the plan's own sites and entries.`;
}
