import { sum } from '../../base/numbers.js';
import { costOf, type Placement, type Problem, pairsOf } from './problem.js';

/** HiGHS's own sums are this near to ours. */
const SAME_COST = 1e-9;

export interface Standing {
  /** The best so far, checked by `costOf`. */
  placement?: Placement;
  /** Infinite with no placement. */
  cost: number;
  /** Infinite once it is proven that there is no placement. */
  lowerBound: number;
}

/** The best placement and the best bound that any method has found. */
export class Incumbent {
  readonly standing: Standing = { cost: Infinity, lowerBound: 0 };
  /** More than twice what any placement costs. */
  private readonly ceiling: number;
  private readonly problem: Problem;
  private readonly hasWholeCosts: boolean;
  private readonly onChange?: (standing: Standing) => void;

  constructor(problem: Problem, onChange?: (standing: Standing) => void) {
    const { cost, fixedCost, replicas } = problem;
    this.problem = problem;
    this.onChange = onChange;
    this.hasWholeCosts = [cost, fixedCost].every((costs) => costs.every((each) => each === Math.floor(each)));
    const dearest = (k: number): number => pairsOf(problem, k).reduce((most, pair) => Math.max(most, cost[pair]), 0);
    this.ceiling = 1 + 2 * replicas.reduce((total, count, k) => total + count * dearest(k), sum(fixedCost));
  }

  /** A finite cost that the optimum, if there is one, does not exceed. */
  get upperBound(): number {
    return Math.min(this.standing.cost, this.ceiling);
  }

  get isProven(): boolean {
    return this.standing.lowerBound >= this.standing.cost;
  }

  /** Whether a placement that costs `bound` or more could be cheaper than the best so far. */
  canBeBeatenAt(bound: number): boolean {
    return this.sharpen(bound) < this.standing.cost;
  }

  offer(placement: Placement | undefined): void {
    const cost = placement ? costOf(this.problem, placement) : Infinity;
    if (cost >= this.standing.cost) return;
    Object.assign(this.standing, { placement, cost });
    this.standing.lowerBound = this.sharpen(this.standing.lowerBound);
    this.onChange?.(this.standing);
  }

  raiseBound(bound: number): void {
    const sharpened = this.sharpen(bound);
    if (!(sharpened > this.standing.lowerBound)) return;
    this.standing.lowerBound = sharpened;
    this.onChange?.(this.standing);
  }

  private sharpen(bound: number): number {
    if (bound > this.ceiling / 2) return this.standing.cost;
    if (this.hasWholeCosts)
      return Math.min(this.standing.cost, Math.ceil(bound - Math.min(0.5, 1e-6 + SAME_COST * bound)));
    return bound >= this.standing.cost * (1 - SAME_COST) ? this.standing.cost : bound;
  }
}
