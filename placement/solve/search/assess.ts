/** What a layout costs once its objects are placed as well as they can be. */

import { sumOf } from '../../../base/numbers.js';
import { monthlyCharges, type PoolUsage, poolUsage, totalUsd } from '../../bill/charges.js';
import { type Evaluation, evaluate } from '../../bill/evaluate.js';
import { type Topology, topologyOf } from '../../bill/topology.js';
import { atLeast, vmMonthlyUsd } from '../../bill/vms.js';
import type { Items } from '../../model/items.js';
import { type Design, type Layout, obeys, type Problem } from '../../model/problem.js';
import { requestsByPolicy } from '../../model/reach.js';
import { leastUsd } from '../../tariff/linear-prices.js';
import { cover, passAt } from './coverage.js';
import { choiceOf, EntryChooser } from './entries.js';
import { finish } from './finish.js';
import { type HolderSet, HolderSets, placementOf } from './holder-sets.js';
import { Placer } from './placer.js';

/** Prices from a nearby layout, to start from. */
export interface Guide {
  missUsd: number[];
  pools: PoolUsage;
}

export interface Assessment extends Design, Guide {
  /** The objective; for a miniature, as if its items could be split. */
  usd: number;
  evaluation: Evaluation;
}

/** What is known of a set of sites before its entries are chosen. */
export interface Ground {
  options: number[];
  topology: Topology;
  sets: HolderSets;
  chooser: EntryChooser;
  /** What its VMs and the required copies cost at the very least. */
  floorUsd: number;
  warm?: HolderSet[];
}

const TOLERANCE = 2e-5;

export class Assessor {
  /** Roughly the steps taken so far. Searches stop by this and never by the clock, so that they repeat exactly. */
  work = 0;
  private readonly requests: Float64Array[];
  private readonly policyGiB: Float64Array;

  constructor(
    readonly problem: Problem,
    readonly items: Items,
  ) {
    this.requests = requestsByPolicy({ ...problem, objects: items });
    this.policyGiB = new Float64Array(problem.policies.length);
    items.sizeGiB.forEach((sizeGiB, item) => {
      this.policyGiB[problem.cohorts[items.cohort[item]].policy] += sizeGiB;
    });
  }

  /** Undefined where the sites cannot satisfy some policy, or one of them may hold nothing. */
  ground(options: number[]): Ground | undefined {
    const { problem } = this;
    const sites = options.map((option) => problem.options[option]);
    if (sites.some(({ region }) => !problem.policies.some(({ allowed }) => allowed[region]))) return undefined;
    let floorUsd = sumOf(sites, (site) =>
      Math.min(...site.prices.vmTypes.map((type) => vmMonthlyUsd(problem, atLeast(problem, site), type, leastUsd))),
    );
    for (const [index, policy] of problem.policies.entries()) {
      const holders = sites.filter(({ region }) => policy.allowed[region]);
      if (!obeys(policy, holders)) return undefined;
      const prices = holders.map((site) => leastUsd(site.prices.storageGiBMonth)).sort((a, b) => a - b);
      floorUsd += this.policyGiB[index] * sumOf(prices.slice(0, policy.replicas), (usd) => usd);
    }
    const topology = topologyOf(problem, options);
    this.work += sites.length * (4 * sites.length ** 2 + 4 * problem.audiences.length) + 500;
    const chooser = new EntryChooser(problem, topology, this.requests);
    return { options, topology, sets: new HolderSets(problem, topology), chooser, floorUsd };
  }

  assessLayout({ sites, entry }: Layout, guide: Guide): Assessment | undefined {
    const ground = this.ground(sites);
    const first = ground && this.assess(ground, entry, guide);
    if (!first) return undefined;
    // The guide's volume tiers may not be this layout's own.
    const isRepriced = [...first.pools.values()].some(({ rate }) => rate.tiers.length > 1);
    return (isRepriced && this.assess(ground, entry, first, first.usd * (1 - TOLERANCE))) || first;
  }

  /** Undefined where the layout cannot meet the targets, or would cost `cutoffUsd` or more. */
  assess(ground: Ground, entry: number[], guide: Guide, cutoffUsd = Infinity): Assessment | undefined {
    const { problem, items } = this;
    const { chooser, topology } = ground;
    const layout = { sites: ground.options, entry };
    this.work += 12 * entry.length;
    if (chooser.shortfall(chooser.leastMissed(choiceOf(problem, entry))) > 0) return undefined;
    if (ground.floorUsd + this.egressUsd(topology, entry) >= cutoffUsd) return undefined;

    const placer = new Placer(problem, ground.sets, entry, items, guide.pools);
    const judge = (chosen: HolderSet[]): { placement: Design['placement']; evaluation: Evaluation } => {
      const placement = placementOf(chosen);
      this.work +=
        4 * (placement.sets.length + topology.sites.length) * (entry.length + 4 * topology.sites.length) + 1000;
      return { placement, evaluation: evaluate(problem, { layout, placement }, items, topology) };
    };
    try {
      const start = passAt(placer, guide.missUsd, ground.warm);
      ground.warm = start.chosen;
      const first = judge(start.chosen);
      const { objectiveUsd } = first.evaluation;
      const options = {
        start,
        toleranceUsd: TOLERANCE * objectiveUsd,
        cutoffUsd: cutoffUsd - objectiveUsd + start.usd,
      };
      const covered = cover(placer, options);
      if (!covered) return undefined;
      const isWhole = items === problem.objects;
      const chosen = isWhole ? finish(placer, covered) : covered.chosen;
      if (!chosen) return undefined;
      const { placement, evaluation } = chosen === start.chosen ? first : judge(chosen);
      const usd = evaluation.objectiveUsd - (isWhole ? 0 : covered.usd - covered.splitUsd);
      if (!evaluation.meetsTargets || usd >= cutoffUsd) return undefined;
      const pools = poolUsage(monthlyCharges(evaluation.usage));
      return { layout, placement, usd, evaluation, missUsd: covered.missUsd, pools };
    } finally {
      this.work += placer.work;
    }
  }

  private egressUsd({ sites }: Topology, entry: readonly number[]): number {
    const charges = entry.map((site, audience) => ({
      rate: sites[site].egress[audience],
      quantity: this.problem.audiences[audience].egressGiB,
    }));
    return totalUsd(charges);
  }
}
