/**
 * Finds the prices at which the items just keep within their limits, if items may be split: the linear program
 * "Placement" of docs/solver.md, by column generation. Each pass of the placer offers every item a new choice, HiGHS mixes
 * the choices so far, and its dual values are the next prices. They may move only so far in a round, or they would swing.
 */

import type { Highs } from 'highs';
import { sumOf } from '../../../base/numbers.js';
import type { Term } from '../highs/highs.js';
import { SparseModel } from '../highs/highs.js';
import type { Limit } from './limits.js';
import { amountOf, slotPrices } from './limits.js';
import type { Pass, Placer } from './placer.js';

const MOST_ROUNDS = 30;
const PRICE_GROWTH = 1.35;
/** A price may always move by what makes its whole limit worth this share of the cost. */
const LEAST_MOVE = 0.001;
/** Passing a forbidden limit by one part in this many counts as doubling the cost. */
const PENALTY = 100;
/** Keeps HiGHS's rounding on the allowed side of a limit. */
const MARGIN = 1e-6;
const OPTIONS = { output_flag: false, presolve: 'off' };

/** One item's holders and routes in some pass, and how its cost and its use of each limit differ from the first pass. */
interface Choice {
  item: number;
  pass: Pass;
  usd: number;
  terms: Term[];
}

export interface Balance {
  /** By limit. */
  limitUsd: Float64Array;
  /** The cost, with what is paid beyond the limits. */
  usd: number;
  /** The items, split. */
  parts: { item: number; share: number; pass: Pass }[];
}

export interface BalanceOptions {
  /** By limit, and the pass at those prices. */
  limitUsd: Float64Array;
  start: Pass;
  /** About what the whole plan costs. */
  scaleUsd: number;
  toleranceUsd: number;
  /** Give up as soon as the least cost is known to be above this. */
  cutoffUsd: number;
}

/** By weak duality, no placement within the limits costs less. */
export function dualUsd(limits: readonly Limit[], limitUsd: ArrayLike<number>, { usd, use }: Pass): number {
  return usd + sumOf(limits.keys(), (limit) => limitUsd[limit] * (amountOf(limits[limit], use) - limits[limit].cap));
}

export class Balancer {
  /** Roughly the steps taken, apart from the placer's. */
  work = 0;
  private readonly choices: Choice[][];
  private readonly mostUsd: number[];

  constructor(
    private readonly highs: Highs,
    private readonly placer: Placer,
    private readonly limits: readonly Limit[],
    private readonly options: BalanceOptions,
  ) {
    this.choices = options.start.chosen.map(() => []);
    this.mostUsd = limits.map(({ overUsd, size }) => Math.min(overUsd, (PENALTY * options.scaleUsd) / size));
  }

  /** Undefined past the cutoff. */
  solve(): Balance | undefined {
    const { placer, limits, mostUsd } = this;
    const { start, scaleUsd, toleranceUsd, cutoffUsd } = this.options;
    if (limits.length === 0) {
      const parts = start.chosen.map((_, item) => ({ item, share: 1, pass: start }));
      return start.usd < cutoffUsd ? { limitUsd: new Float64Array(), usd: start.usd, parts } : undefined;
    }
    let prices: Float64Array = this.options.limitUsd.map((usd, limit) => Math.min(usd, mostUsd[limit]));
    let best = { prices, usd: dualUsd(limits, prices, start) };
    let pass = start;
    const growth = limits.map(() => PRICE_GROWTH);
    const directions = limits.map(() => 0);
    for (let round = 0; round < MOST_ROUNDS && best.usd < cutoffUsd; round++) {
      const move = limits.map(({ size }, limit) => ((growth[limit] - 1) * 3 * LEAST_MOVE * scaleUsd) / size);
      const low = prices.map((usd, limit) => Math.max(0, usd / growth[limit] - move[limit]));
      const high = prices.map((usd, limit) => Math.min(mostUsd[limit], usd * growth[limit] + move[limit]));
      const { mix, heldBack } = this.mix(low, high);
      if (!heldBack.includes(true) && mix.usd - best.usd <= toleranceUsd) return mix.usd < cutoffUsd ? mix : undefined;
      // A price that keeps pressing the same way speeds up, and one that turns or rests slows down.
      for (const limit of limits.keys()) {
        const direction = heldBack[limit] ? Math.sign(mix.limitUsd[limit] - prices[limit]) : 0;
        growth[limit] =
          direction !== 0 && direction === directions[limit]
            ? Math.min(10, growth[limit] ** 1.6)
            : Math.max(1.1, Math.sqrt(growth[limit]));
        directions[limit] = direction;
      }
      prices = mix.limitUsd;
      pass = placer.pass(slotPrices(limits, prices, placer.table.slots), pass.chosen);
      const usd = dualUsd(limits, prices, pass);
      if (usd > best.usd) best = { prices, usd };
      this.addChoices(pass);
    }
    if (best.usd >= cutoffUsd) return undefined;
    const { mix } = this.mix(new Float64Array(limits.length), Float64Array.from(mostUsd));
    return mix.usd < cutoffUsd ? { ...mix, limitUsd: best.prices } : undefined;
  }

  private addChoices(pass: Pass): void {
    const { placer, limits } = this;
    const { start } = this.options;
    const { width, slots } = placer.table;
    const use = new Float64Array(slots.count);
    pass.chosen.forEach((set, item) => {
      const first = item * width;
      const isSame = ({ chosen, routes }: Pass): boolean => {
        if (chosen[item].mask !== set.mask) return false;
        for (let at = first; at < first + width; at++) if (routes[at] !== pass.routes[at]) return false;
        return true;
      };
      if (isSame(start) || this.choices[item].some((choice) => isSame(choice.pass))) return;
      placer.select(item);
      const usd =
        placer.measure(set, pass.routes, first, use.fill(0)) -
        placer.measure(start.chosen[item], start.routes, first, use, -1);
      const terms: Term[] = [];
      limits.forEach((limit, index) => {
        const share = amountOf(limit, use) / limit.size;
        if (Math.abs(share) > 2e-9) terms.push([index, share]);
      });
      this.choices[item].push({ item, pass, usd, terms });
      this.work += 10 + limits.length;
    });
  }

  /** The best mix of the choices so far, if each limit can be passed at the price `high` and sold at `low`. */
  private mix(low: Float64Array, high: Float64Array): { mix: Balance; heldBack: boolean[] } {
    const { limits, mostUsd } = this;
    const { start, scaleUsd } = this.options;
    const unitUsd = scaleUsd / 1000;
    const model = new SparseModel();
    const real = (usd: number, upper: number): number => model.addColumn(usd / unitUsd, { upper, isInteger: false });
    const rows = limits.map(({ size }, limit): Term[] => [
      [real(high[limit] * size, Infinity), -1],
      [real(-low[limit] * size, Infinity), 1],
    ]);
    const columns = this.choices.map((choices) =>
      choices.map(({ usd, terms }) => {
        const column = real(usd, 1);
        for (const [limit, share] of terms) rows[limit].push([column, share]);
        return column;
      }),
    );
    limits.forEach((limit, index) => {
      const margin = limit.overUsd === Infinity && limit.cap > 2 * MARGIN * limit.size ? MARGIN : 0;
      model.addRow(-Infinity, (limit.cap - amountOf(limit, start.use)) / limit.size - margin, rows[index]);
    });
    for (const ofItem of columns) {
      if (ofItem.length > 1)
        model.addRow(
          -Infinity,
          1,
          ofItem.map((column) => [column, 1]),
        );
    }
    const { colValue, rowDual } = this.highs.withModel(model.toModelData(), (program) => {
      program.options.set(OPTIONS);
      program.run();
      this.work +=
        4000 + sumOf(rows, (row) => row.length) * (4 + Number(program.info.get('simplex_iteration_count')) / 30);
      return program.getSolution();
    });

    const mix: Balance = {
      limitUsd: Float64Array.from(limits, ({ size }, limit) => Math.max(0, (-rowDual[limit] * unitUsd) / size)),
      usd: start.usd,
      parts: [],
    };
    this.choices.forEach((choices, item) => {
      let rest = 1;
      choices.forEach(({ pass, usd }, index) => {
        const share = colValue[columns[item][index]];
        if (share < 1e-9) return;
        mix.parts.push({ item, share, pass });
        mix.usd += share * usd;
        rest -= share;
      });
      if (rest > 1e-9) mix.parts.push({ item, share: rest, pass: start });
    });
    const heldBack = limits.map(({ size }, limit) => {
      const [over, under] = [colValue[2 * limit], colValue[2 * limit + 1]];
      mix.usd += over * size * high[limit];
      return (over > 1e-9 && high[limit] < mostUsd[limit]) || (under > 1e-9 && low[limit] > 0);
    });
    return { mix, heldBack };
  }
}
