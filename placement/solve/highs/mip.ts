import type { Highs, OptionValue } from 'highs';
import { SparseModel, type Term } from './highs.js';

export interface MipResult {
  /** No solution costs less; Infinity where there is none. */
  lowerBound: number;
  /** The best solution found. */
  values?: Float64Array;
}

export function times(terms: readonly Term[], factor: number): Term[] {
  return terms.map(([column, coefficient]) => [column, coefficient * factor]);
}

/** The sum of these columns, times a coefficient. */
export function each(columns: Iterable<number>, coefficient = 1): Term[] {
  return [...columns].map((column) => [column, coefficient]);
}

/** HiGHS's presolve has cut off the best solution of a small program with nearly tight rows, so a proof goes without. */
export const NO_PRESOLVE = { presolve: 'off' };

/** Nodes limit the work. HiGHS's own heuristics take most of its time here, and the local search does their job. */
export const PROOF_OPTIONS = {
  ...NO_PRESOLVE,
  mip_rel_gap: 5e-4,
  mip_heuristic_effort: 0,
  mip_heuristic_run_feasibility_jump: false,
  mip_heuristic_run_rins: false,
  mip_heuristic_run_rens: false,
  mip_heuristic_run_root_reduced_cost: false,
  mip_allow_restart: false,
  mip_detect_symmetry: false,
  mip_pscost_minreliable: 0,
};

/** A mixed-integer program that is built once and minimised once. */
export class Mip {
  private readonly model = new SparseModel();

  real(cost: number, upper = Infinity, lower = 0): number {
    return this.model.addColumn(cost, { lower, upper, isInteger: false });
  }

  integer(cost: number, upper = 1): number {
    return this.model.addColumn(cost, { upper });
  }

  addCost(column: number, cost: number): void {
    this.model.addCost(column, cost);
  }

  row(lower: number, terms: readonly Term[], upper = Infinity): void {
    const merged = new Map<number, number>();
    for (const [column, coefficient] of terms) merged.set(column, (merged.get(column) ?? 0) + coefficient);
    this.model.addRow(
      lower,
      upper,
      [...merged].filter(([, coefficient]) => coefficient !== 0),
    );
  }

  equal(terms: readonly Term[], value: number): void {
    this.row(value, terms, value);
  }

  atMost(terms: readonly Term[], upper: number): void {
    this.row(-Infinity, terms, upper);
  }

  /** `onSolution` sees each solution that is better than the last. */
  solve(highs: Highs, options: Record<string, OptionValue>, onSolution?: (values: Float64Array) => void): MipResult {
    const { modelStatus, solutionStatus, callbackType } = highs.constants;
    return highs.withModel(this.model.toModelData(), (model): MipResult => {
      model.options.set({ output_flag: false, ...options });
      const run = model.run({
        [callbackType.mipImprovingSolution]: ({ data }) => {
          if (data.mip_solution) onSolution?.(data.mip_solution);
        },
      });
      if (run.modelStatus === modelStatus.infeasible) return { lowerBound: Infinity };
      const bound = Number(model.info.get('mip_dual_bound'));
      const lowerBound = Number.isFinite(bound) ? bound : -Infinity;
      if (model.info.get('primal_solution_status') !== solutionStatus.feasible) return { lowerBound };
      return { lowerBound, values: model.getSolution().colValue };
    });
  }
}
