/** The paper's binary integer program, with fixed costs and replicas, over a chosen set of pairs. */
import type { Highs, ModelData } from 'highs';
import { SparseModel } from '../solve/highs/highs.js';
import type { Placement, Problem } from './problem.js';

/** HiGHS's tolerances are absolute, so rows and costs are brought to where they make sense. */
const WELL_SCALED = { least: 2 ** 5, most: 2 ** 26 };

export interface BipLimits {
  deadlineMs: number;
  /** A placement made of the given pairs, to start from, and its cost. */
  start?: { placement: Placement; cost: number };
  onPlacement(placement: Placement): void;
  /** A bound on placements made of the given pairs. Infinite when there is none. */
  onBound(bound: number): void;
}

/** A power of two, so that scaling rounds nothing. */
function scaleFor(size: number): number {
  const target = Math.min(Math.max(size, WELL_SCALED.least), WELL_SCALED.most);
  return size > 0 ? 2 ** Math.round(Math.log2(target / size)) : 1;
}

/** A column for each pair, then one for each server, which says that it is in use. */
function formulate(problem: Problem, pairs: readonly number[], costScale: number): ModelData {
  const { servers, resources, need, capacity, fixedCost } = problem;
  const model = new SparseModel();
  const ofContent = Array.from(problem.replicas, (): number[] => []);
  const ofServer = Array.from(fixedCost, (): number[] => []);
  for (const pair of pairs) {
    const column = model.addColumn(problem.cost[pair] * costScale);
    ofContent[Math.floor(pair / servers)].push(column);
    ofServer[pair % servers].push(column);
  }
  // No cost is negative, so "at least" in the paper's constraint (2) has the same optimum as "exactly".
  for (const [content, count] of problem.replicas.entries()) {
    const terms = ofContent[content].map((column) => [column, 1] as const);
    model.addRow(count, count, terms);
  }
  for (const [server, columns] of ofServer.entries()) {
    const inUse = model.addColumn(fixedCost[server] * costScale, { lower: fixedCost[server] === 0 ? 1 : 0 });
    for (let r = 0; r < resources; r++) {
      const room = capacity[server * resources + r];
      const scale = scaleFor(room);
      const loads = columns.map((column) => [column, need[pairs[column] * resources + r] * scale] as const);
      model.addRow(-Infinity, 0, [...loads, [inUse, -room * scale]]);
    }
    if (fixedCost[server] === 0) continue;
    for (const column of columns) {
      model.addRow(-Infinity, 0, [
        [column, 1],
        [inUse, -1],
      ]);
    }
  }
  return model.toModelData();
}

function columnsOf({ servers, fixedCost }: Problem, pairs: readonly number[], placement: Placement): number[] {
  const chosen = new Set(placement);
  const used = new Set(placement.map((pair) => pair % servers));
  const inUse = fixedCost.map((cost, server) => Number(cost === 0 || used.has(server)));
  return [...pairs.map((pair) => Number(chosen.has(pair))), ...inUse];
}

export function solveBip(highs: Highs, problem: Problem, pairs: readonly number[], limits: BipLimits): void {
  const { start, onPlacement, onBound } = limits;
  const { callbackType, modelStatus } = highs.constants;
  const costScale = scaleFor(start?.cost ?? pairs.reduce((most, pair) => Math.max(most, problem.cost[pair]), 0));
  const report = (values: Float64Array): void =>
    onPlacement(Int32Array.from(pairs.filter((_, column) => values[column] > 0.5)));

  highs.withModel(formulate(problem, pairs, costScale), (model) => {
    const seconds = Math.max(0.001, (limits.deadlineMs - Date.now()) / 1000);
    model.options.set({ output_flag: false, time_limit: seconds, mip_rel_gap: 0, mip_abs_gap: 0 });
    if (start) model.setSolution({ colValue: columnsOf(problem, pairs, start.placement) });
    model.run({
      [callbackType.mipImprovingSolution]({ data }): undefined {
        if (data.mip_solution) report(data.mip_solution);
      },
    });
    const status = model.getModelStatus();
    if (status === modelStatus.optimal) {
      report(model.getSolution().colValue);
      onBound(model.getObjectiveValue() / costScale);
    } else if (status === modelStatus.timeLimit) {
      onBound(Number(model.info.get('mip_dual_bound')) / costScale);
    } else if (status === modelStatus.infeasible && !start) {
      onBound(Infinity);
    }
  });
}
