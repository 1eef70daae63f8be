/** What a layout costs once its objects are placed as well as they can be. */

import type { Highs } from 'highs';
import { sum, sumOf } from '../../../base/numbers.js';
import { totalUsd } from '../../bill/charges.js';
import { type Evaluation, evaluate } from '../../bill/evaluate.js';
import { type Topology, topologyOf } from '../../bill/topology.js';
import { atLeast, vmMonthlyUsd } from '../../bill/vms.js';
import type { Items } from '../../model/items.js';
import { weightsOf } from '../../model/miniature.js';
import type { Placement } from '../../model/problem.js';
import { type Design, type Layout, obeys, type Problem } from '../../model/problem.js';
import type { PolicyDemand } from '../../model/reach.js';
import { demandByPolicy } from '../../model/reach.js';
import { leastUsd } from '../../tariff/linear-prices.js';
import { NOT_BILLED } from '../../tariff/rate.js';
import { cover, passAt } from './coverage.js';
import { balanceLayout, guidedPrices, splitPlacement } from './disk-layouts.js';
import { choiceOf, EntryChooser } from './entries.js';
import type { FinishOptions } from './finish.js';
import { finish } from './finish.js';
import type { Guide } from './guide.js';
import { emptyGuide } from './guide.js';
import { type HolderSet, HolderSets } from './holder-sets.js';
import { hasLimits, limitsOf, slotPrices, targetLimits } from './limits.js';
import { placementOf } from './pass-placement.js';
import type { Pass } from './placer.js';
import { Placer } from './placer.js';

export interface Assessment extends Design, Guide {
  /** The objective; for a miniature, as if its items could be split. With a penalty where it does not meet its targets. */
  usd: number;
  evaluation: Evaluation;
}

/** What is known of a set of sites before its entries are chosen. */
export interface SiteSet {
  options: number[];
  topology: Topology;
  sets: HolderSets;
  chooser: EntryChooser;
  /** What its VMs and the required copies cost at the very least. */
  floorUsd: number;
  warm?: HolderSet[];
}

const TOLERANCE = 2e-5;
/** A larger catalog takes its prices and fleets from the guide, which must then be of the same layout. */
const MOST_BALANCED_ITEMS = 2000;

export class Assessor {
  /** Roughly the steps taken so far. Searches stop by this and never by the clock, so that they repeat exactly. */
  work = 0;
  private readonly demand: PolicyDemand;
  private readonly policyGiB: Float64Array;
  private order: Uint32Array | undefined;
  /** About what a plan costs, from the best so far. */
  scaleUsd = 0;

  constructor(
    readonly problem: Problem,
    readonly items: Items,
    private readonly highs: Highs,
  ) {
    this.demand = demandByPolicy({ ...problem, objects: items });
    this.policyGiB = new Float64Array(problem.policies.length);
    items.sizeGiB.forEach((sizeGiB, item) => {
      this.policyGiB[problem.cohorts[items.cohort[item]].policy] += sizeGiB;
    });
  }

  /** Undefined where the sites cannot satisfy some policy, or one of them may hold nothing. */
  siteSet(options: number[]): SiteSet | undefined {
    const { problem } = this;
    const sites = options.map((option) => problem.options[option]);
    if (sites.every(({ origin }) => origin)) return undefined;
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
    const chooser = new EntryChooser(problem, topology, this.demand);
    return { options, topology, sets: new HolderSets(problem, topology), chooser, floorUsd };
  }

  assessLayout({ sites, entry }: Layout, guide: Guide): Assessment | undefined {
    const siteSet = this.siteSet(sites);
    const first = siteSet && this.assess(siteSet, entry, guide);
    if (!first) return undefined;
    // The guide's volume tiers may not be this layout's own.
    const isRepriced = [...first.pools.values()].some(({ rate }) => rate.tiers.length > 1) && !this.isLarge(first);
    return (isRepriced && this.assess(siteSet, entry, first, first.usd * (1 - TOLERANCE))) || first;
  }

  /** Undefined where the layout is too slow whatever it holds, or would cost `cutoffUsd` or more. */
  assess(siteSet: SiteSet, entry: number[], guide: Guide, cutoffUsd = Infinity): Assessment | undefined {
    const { problem, items } = this;
    const { chooser, topology } = siteSet;
    this.work += 12 * entry.length;
    if (chooser.shortfall(chooser.leastMissed(choiceOf(problem, entry))) > 0) return undefined;
    if (siteSet.floorUsd + this.egressUsd(topology, entry) >= cutoffUsd) return undefined;

    const placer = new Placer(problem, siteSet.sets, entry, items, guide.pools);
    const setsWork = siteSet.sets.work;
    const found = hasLimits(topology)
      ? this.placeWithinLimits(placer, siteSet, guide, cutoffUsd)
      : this.placeInBuckets(placer, siteSet, guide, cutoffUsd);
    this.work += placer.work + siteSet.sets.work - setsWork;
    return found && found.usd < cutoffUsd ? found : undefined;
  }

  private get isWhole(): boolean {
    return this.items === this.problem.objects;
  }

  /** Whether placing it again would take too long. */
  private isLarge({ limitUsd }: Assessment): boolean {
    return limitUsd.size > 0 && this.items.count > MOST_BALANCED_ITEMS;
  }

  private judge(placer: Placer, { options }: SiteSet, placement: Placement, items = this.items): Assessment {
    const { topology, entry } = placer.table;
    const layout = { sites: options, entry: [...entry] };
    this.work +=
      2 * (placement.sets.length + topology.sites.length) * (entry.length + 4 * topology.sites.length) + 1000;
    const evaluation = evaluate(this.problem, { layout, placement }, items, topology);
    const fleets = new Map(
      options.flatMap((option, site) =>
        topology.sites[site].prices.contentDisk ? [[option, evaluation.fleets[site]] as const] : [],
      ),
    );
    const { missUsd, limitUsd, unpricedUsd } = emptyGuide(this.problem);
    const { objectiveUsd: usd, pools } = evaluation;
    return { layout, placement, usd, evaluation, missUsd, pools, limitUsd, fleets, unpricedUsd };
  }

  private finish(
    placer: Placer,
    siteSet: SiteSet,
    pass: Pass,
    options: Omit<FinishOptions, 'order'>,
  ): Assessment | undefined {
    const weights = this.order ? [] : weightsOf(this.items);
    this.order ??= Uint32Array.from(weights.keys()).sort((a, b) => weights[b] - weights[a]);
    const ledger = finish(placer, pass, { ...options, order: this.order });
    const found = ledger && this.judge(placer, siteSet, placementOf(placer, ledger));
    return found?.evaluation.meetsTargets ? found : undefined;
  }

  /** Buckets and their VMs grow as needed, so only the latency targets tie the objects together. */
  private placeInBuckets(placer: Placer, siteSet: SiteSet, guide: Guide, cutoffUsd: number): Assessment | undefined {
    const start = passAt(placer, guide.missUsd, siteSet.warm);
    siteSet.warm = start.chosen;
    const first = this.judge(placer, siteSet, placementOf(placer, start));
    const covered = cover(placer, {
      start,
      toleranceUsd: TOLERANCE * first.usd,
      cutoffUsd: cutoffUsd - first.usd + start.usd,
    });
    if (!covered) return undefined;
    const { missUsd } = covered;
    if (this.isWhole) {
      const options = { limits: targetLimits(this.problem), limitUsd: missUsd, costUsd: first.usd, isSettled: true };
      const found = this.finish(placer, siteSet, covered, options);
      return found && { ...found, missUsd };
    }
    const found = covered.chosen === start.chosen ? first : this.judge(placer, siteSet, placementOf(placer, covered));
    return found.evaluation.meetsTargets
      ? { ...found, missUsd, usd: found.usd - (covered.usd - covered.splitUsd) }
      : undefined;
  }

  private placeWithinLimits(placer: Placer, siteSet: SiteSet, guide: Guide, cutoffUsd: number): Assessment | undefined {
    const { problem, highs } = this;
    const catalogGiB = sum(this.policyGiB);
    const scaleUsd = this.scaleUsd || siteSet.floorUsd + 0.003 * sumOf(problem.audiences, (one) => one.egressGiB) + 1;
    if (this.items.count > MOST_BALANCED_ITEMS) {
      const fleets = siteSet.options.map((option) => guide.fleets.get(option));
      const limits = limitsOf(problem, placer.table, fleets, catalogGiB);
      const limitUsd = guidedPrices(placer, limits, guide);
      const pass = placer.pass(slotPrices(limits, limitUsd, placer.table.slots));
      const found = this.finish(placer, siteSet, pass, { limits, limitUsd, costUsd: scaleUsd, isSettled: false });
      return found && { ...found, missUsd: guide.missUsd, limitUsd: guide.limitUsd };
    }

    const balanced = balanceLayout(placer, siteSet, guide, cutoffUsd, { highs, catalogGiB, scaleUsd }, (work) => {
      this.work += work;
    });
    if (!balanced) return undefined;
    const { balance, limits, fixedUsd } = balanced;
    const { items, placement } = splitPlacement(placer, balance);
    const split = this.judge(placer, siteSet, placement, items);
    const isKept = split.evaluation.meetsTargets;
    const prices = {
      missUsd: [...balance.limitUsd.subarray(0, problem.targets.length)],
      limitUsd: new Map(limits.map(({ name }, limit) => [name, balance.limitUsd[limit]])),
      unpricedUsd: isKept ? Math.max(0, split.usd - fixedUsd - balance.usd) : 0,
    };
    const usd = isKept ? split.usd : Math.max(split.usd, fixedUsd + balance.usd) + 1e-3 * scaleUsd;
    if (!this.isWhole || !isKept) return { ...split, ...prices, usd };
    if (usd >= cutoffUsd) return undefined;
    const pass = placer.pass(slotPrices(limits, balance.limitUsd, placer.table.slots), siteSet.warm);
    const found = this.finish(placer, siteSet, pass, {
      limits,
      limitUsd: balance.limitUsd,
      costUsd: scaleUsd,
      isSettled: false,
    });
    // Split objects keep the limits where whole ones do not. The search may go on from here, but it is no plan.
    const unplaced = { ...split, evaluation: { ...split.evaluation, meetsTargets: false }, usd: usd + scaleUsd };
    return { ...(found ?? unplaced), ...prices };
  }

  /** What the entries' egress costs at the very least. */
  private egressUsd({ sites }: Topology, entry: readonly number[]): number {
    const charges = entry.map((site, audience) => ({
      rate: sites[site].prices.allowancePool ? NOT_BILLED : sites[site].egress[audience],
      quantity: this.problem.audiences[audience].egressGiB,
    }));
    return totalUsd(charges);
  }
}
