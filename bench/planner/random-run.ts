/** Plans seeded random configs, each with and without some of its regions, and counts what must never happen. */

import { inputDigests } from '../../placement/assemble/digests.js';
import { solutionOf } from '../../placement/assemble/solution.js';
import type { ConfigInput } from '../../placement/config/schema.js';
import { configSchema } from '../../placement/config/schema.js';
import { buildProblem } from '../../placement/model/build.js';
import { conflictsOf } from '../../placement/model/conflicts.js';
import type { Plan } from '../../placement/plan/plan.js';
import { loadPriceBook } from '../../placement/prices/load.js';
import { networkFor } from '../../placement/providers/registry.js';
import { solveHere } from '../../placement/solve/here.js';
import type { Workload } from '../../placement/workload/types.js';
import { randomProject } from './random-configs.js';

const WIDEST_GAP = 0.05;

async function planOf(config: ConfigInput, workload: Workload): Promise<Plan | undefined> {
  const loaded = { config: configSchema.parse(config), file: 'edgeplan.yaml' };
  const inputs = { loaded, workload, network: networkFor(loaded), prices: await loadPriceBook(loaded) };
  const problem = buildProblem(inputs);
  const solved = conflictsOf(problem, inputs).length === 0 && (await solveHere(problem));
  return solved ? solutionOf(inputs, problem, solved, inputDigests(workload, problem)).plan : undefined;
}

export async function planRandomConfigs(seeds: readonly number[]): Promise<void> {
  const gaps = new Map<number, number>();
  const [beaten, wronglyRefused]: number[][] = [[], []];
  for (const seed of seeds) {
    const { config, restricted, workload } = randomProject(seed);
    const [whole, part] = [await planOf(config, workload), await planOf(restricted, workload)];
    if (whole) gaps.set(seed, whole.objectiveUsd / whole.lowerBoundUsd - 1);
    if (part && !whole) wronglyRefused.push(seed);
    if (part && whole && part.objectiveUsd < whole.lowerBoundUsd) beaten.push(seed);
  }
  const sorted = [...gaps.values()].sort((a, b) => a - b);
  const at = (share: number): string => `${(100 * sorted[Math.floor(share * (sorted.length - 1))]).toFixed(2)}%`;
  const list = (found: number[]): string => (found.length > 0 ? `${found.length} (seeds ${found.join(', ')})` : 'none');
  console.log(`\n${seeds.length} random configs, of which ${gaps.size} have a plan.`);
  console.log(`Proven gap: median ${at(0.5)}, 90th percentile ${at(0.9)}, widest ${at(1)}.`);
  console.log(`Gap over 5%: ${list([...gaps].flatMap(([seed, gap]) => (gap > WIDEST_GAP ? seed : [])))}.`);
  console.log(`A plan on fewer regions under the bound: ${list(beaten)}.`);
  console.log(`Refused, though fewer regions have a plan: ${list(wronglyRefused)}.`);
}
