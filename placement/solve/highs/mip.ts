import type { Highs, OptionValue } from 'highs';
import { SparseModel, type Term } from './highs.js';

export interface MipResult {
  /** No solution costs less; Infinity where there is none. */
  lowerBound: number;
  /** The best solution found. */
  values?: Float64Array;
}

/** A mixed-integer program that is built once and minimised once. */
export class Mip {
  private readonly model = new SparseModel();

  real(cost: number, upper = Infinity, lower = 0): number {
    return this.model.addColumn(cost, { lower, upper, isInteger: false });
  }

  integer(cost: number, upper = 1): number {
    return this.model.addColumn(cost, { upper });
  }

  row(lower: number, terms: readonly Term[], upper = Infinity): void {
    this.model.addRow(
      lower,
      upper,
      terms.filter(([, coefficient]) => coefficient !== 0),
    );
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
