/** The lower bound's steps. Each depends on its arguments alone, so any thread may take it. `tree.ts` puts them in order. */

import type { Highs } from 'highs';
import { sum } from '../../../base/numbers.js';
import { hasDiskSites } from '../../model/disks.js';
import type { Items } from '../../model/items.js';
import { miniature } from '../../model/miniature.js';
import type { Layout, Problem, Scope } from '../../model/problem.js';
import { branchesOf, firstDecisions } from './branch.js';
import { type Cut, certify, cutAt, floorCut, type Share } from './certify.js';
import { heatOf } from './clients.js';
import { type Bound, type Branch, join, scopeUnder } from './join.js';
import { widthOf } from './kernel-tables.js';
import { Population } from './population.js';
import { type Relaxation, relax } from './relaxation.js';
import { roundedLayout, useByOption } from './rounding.js';
import { leastFees, type Multipliers } from './route-prices.js';
import { type Setup, withMissPrices } from './setup.js';
import { type Decisions, SiteProblem } from './site-problem.js';
import { type Run, type Trained, Trainer } from './train.js';

/** Covers the rounding in long sums, and HiGHS's tolerances. */
export const ROUNDING = 1e-6;
const MINIATURE_CLIENTS = 6000;
/** A very large catalog with audiences of its own gets a larger sample and a longer proof, up to this many times. */
const MOST_EFFORT = 2.5;
const CLIENTS_PER_EFFORT = 1e6;
const SCOUT = { steps: 100, firstRate: 0.25 };
const ROOT = { steps: 300, firstRate: 0.1 };
const ROOT_ON_DISKS = { steps: 800, firstRate: 0.15 };
const BRANCH = { steps: 90, firstRate: 0.02 };
const REFIT = { steps: 200, firstRate: 0.08, times: 4 };

/** A node of the tree, with what its solution suggests. */
export interface Leaf extends Trained {
  /** The sites and entries that it mostly uses. An entry of -1 is not decided. */
  layout: Layout;
  /** By option, from 0 to 1. */
  use: number[];
  /** What its children would decide, if it is worth splitting. */
  branches?: Decisions[];
}

export interface Certified extends Leaf {
  /** What all items cost at least, at its multipliers. */
  itemsUsd: number;
}

export interface Root {
  setup: Setup;
  leaf: Leaf;
  /** How large the work is: of training one branch, in figures read, and of proving one. */
  size: { branchWork: number; clients: number; width: number; effort: number; hasDisks: boolean };
  /** Whether the miniature is a small sample of objects with audiences of their own. */
  isSampled: boolean;
}

export interface Proof extends Bound {
  /** The sites and entries that a plan can have if it costs less than `planUsd`. */
  scopeUnder(planUsd: number): Scope | undefined;
}

export class Prover {
  private ownItems?: Items;
  private relaxation?: { ceilingUsd: number; value: Relaxation };
  private last?: { key: string; trainer: Trainer; whole?: Population };

  /** The items must cost no more than the problem's real objects, whatever the layout. */
  constructor(
    private readonly problem: Problem,
    private readonly makeItems: () => Items,
  ) {}

  /** `isQuick` leaves out the short run. */
  root(first: Setup, isQuick = false): Root {
    // A short run finds what a slow request is worth, which sizes the classes and the steps of the long one. On disks
    // the plan's own price is the better guess, and the long run needs longer.
    const isOnDisks = first.outlook === 'both';
    const decisions = firstDecisions(this.relaxed(first));
    const { missUsd } =
      isOnDisks || isQuick || first.missUsd.length === 0 ? first : this.trainerFor(first).run({ ...SCOUT, decisions });
    const setup = { ...first, missUsd, scale: withMissPrices(this.problem, first.scale, missUsd) };
    const leaf = this.train(setup, { ...(isOnDisks ? ROOT_ON_DISKS : ROOT), decisions });

    const { relaxation, clientCount, rows } = this.trainerFor(setup).population;
    const width = widthOf(relaxation);
    const cases = relaxation.cohorts.some(({ atHome }) => atHome) ? 2 : 1;
    const size = {
      branchWork: BRANCH.steps * width * (clientCount * Math.sqrt(cases) + (rows.length * width) / 4 + 2000),
      clients: cases * this.clientsInAll(),
      width,
      effort: this.effort,
      hasDisks: hasDiskSites(this.problem),
    };
    return { setup, leaf, size, isSampled: this.items.placed.audience.length > REFIT.times * clientCount };
  }

  branch(setup: Setup, from: Run['from'], decisions: Decisions): Leaf {
    return this.train(setup, { ...BRANCH, from, decisions });
  }

  /** Goes on with a larger sample. Multipliers fit the sample that they were found on better than they fit the rest. */
  refit(setup: Setup, leaf: Leaf): Leaf {
    const from = this.trainerFor(setup).withoutPremiums(leaf);
    const trainer = this.newTrainer(setup, REFIT.times * this.effort);
    return trainer.withoutPremiums({ ...leaf, ...trainer.run({ ...REFIT, from, decisions: leaf.decisions }) });
  }

  certify(setup: Setup, leaf: Trained, share: Share): number {
    return certify(this.wholeFor(setup), this.trainerFor(setup), leaf, share);
  }

  /** Adds the sites' part to what the items cost at each leaf. */
  branchesAt(setup: Setup, leaves: readonly Certified[]): Branch[] {
    const whole = this.wholeFor(setup);
    const { relaxation } = whole;
    return leaves.map((leaf): Branch => {
      const { multipliers, siteMultipliers } = this.trainerFor(setup).standAt(leaf);
      const cut = cutAt(whole, multipliers, leaf.itemsUsd);
      const dual = new SiteProblem(relaxation, cut.income, siteMultipliers);
      // With every fee lowered as far as it goes without any object paying less, the cut holds more tightly elsewhere.
      const lifted = (): Multipliers => leastFees(relaxation, multipliers, whole.rows);
      const cuts = (): Cut[] => [cutAt(whole, lifted(), leaf.itemsUsd), floorCut(whole, cut.room)];
      return { boundUsd: cut.usd + dual.usd, dual, cuts };
    });
  }

  /** The weakest leaf's bound, as HiGHS tightens it. It is never above `planUsd`. */
  prove(highs: Highs, setup: Setup, leaves: readonly Certified[], planUsd: number): Proof {
    const relaxation = this.relaxed(setup);
    const branches = this.branchesAt(setup, leaves);
    const { lowerBoundUsd, layouts } = join(highs, relaxation, branches, Math.min(planUsd, setup.ceilingUsd));
    return {
      lowerBoundUsd: Math.max(0, lowerBoundUsd * (1 - ROUNDING)),
      layouts,
      scopeUnder: (usd) => (usd <= setup.ceilingUsd ? scopeUnder(relaxation, branches, usd) : undefined),
    };
  }

  private get items(): Items {
    this.ownItems ??= this.makeItems();
    return this.ownItems;
  }

  private get effort(): number {
    return Math.min(MOST_EFFORT, Math.max(1, this.items.placed.audience.length / CLIENTS_PER_EFFORT));
  }

  private train(setup: Setup, run: Run): Leaf {
    const relaxation = this.relaxed(setup);
    const trained = this.trainerFor(setup).run(run);
    return {
      ...trained,
      layout: roundedLayout(relaxation, trained.mixture),
      use: useByOption(relaxation, trained.mixture),
      branches: branchesOf(relaxation, trained),
    };
  }

  private relaxed({ ceilingUsd }: Setup): Relaxation {
    if (this.relaxation?.ceilingUsd !== ceilingUsd)
      this.relaxation = { ceilingUsd, value: relax(this.problem, ceilingUsd) };
    return this.relaxation.value;
  }

  private clientsInAll(): number {
    const { spreadRequests, spreadGiB, placed } = this.items;
    const spread = sum(spreadRequests.map((requests, item) => Number(requests + spreadGiB[item] > 0)));
    return spread * this.problem.audiences.length + placed.audience.length;
  }

  private trainerFor(setup: Setup): Trainer {
    const key = JSON.stringify([setup, [...setup.limitUsd]]);
    if (this.last?.key !== key) this.last = { key, trainer: this.newTrainer(setup, this.effort) };
    return this.last.trainer;
  }

  private newTrainer(setup: Setup, effort: number): Trainer {
    const { problem, items } = this;
    const clientsPerItem = Math.min(problem.audiences.length, this.clientsInAll() / items.count);
    const limit = Math.ceil((effort * MINIATURE_CLIENTS) / Math.max(4, clientsPerItem));
    const few = miniature(problem, items, limit, (some, item) => heatOf(setup.scale, some, item));
    return new Trainer(new Population(this.relaxed(setup), setup.scale, few), setup);
  }

  private wholeFor(setup: Setup): Population {
    this.trainerFor(setup);
    const last = this.last as NonNullable<typeof this.last>;
    last.whole ??= new Population(this.relaxed(setup), setup.scale, this.items);
    return last.whole;
  }
}
