/** Local search over sites and entries, under the true evaluator. */

import { range, sumOf } from '../../../base/numbers.js';
import type { PoolUsage } from '../../bill/charges.js';
import type { Problem } from '../../model/problem.js';
import { entriesAreForced } from '../../model/problem.js';
import type { Assessment, Assessor, Ground } from './assess.js';
import { choiceOf, entriesOf, nearestEntries } from './entries.js';

/** A change must save this share of the objective to count. */
const MIN_GAIN = 1e-6;
/** Changes of sites that cost up to this share more may still pay once their entries are tuned. */
const PROMISING = 0.015;
const TUNED_PER_SWEEP = 4;

interface SiteChange {
  /** Options. */
  add?: number;
  drop?: number;
}

/** The prices that a site would have if it took all the traffic. */
function atFullVolume(problem: Problem, option: number, pools: PoolUsage): PoolUsage {
  const quantity = sumOf(problem.audiences, ({ egressGiB }) => egressGiB);
  const hoped = new Map(pools);
  for (const rate of problem.options[option].egress) if (rate.pool) hoped.set(rate.pool, { rate, quantity });
  return hoped;
}

/** A few ways to give out entries after a change of sites, from the most to the least like the present ones. */
function entryChoices(problem: Problem, from: Assessment, ground: Ground, { add }: SiteChange): number[][] {
  const nearest = choiceOf(problem, nearestEntries(problem, ground.topology.sites));
  if (entriesAreForced(problem)) return [nearest];
  const { chooser } = ground;
  const { pools, missUsd } = from;
  const kept = choiceOf(problem, from.layout.entry).map((site) => ground.options.indexOf(from.layout.sites[site]));
  const rehomed = kept.map((site, group) => (site >= 0 ? site : chooser.cheapest(group, pools, missUsd)));
  const choices = [rehomed, kept.map((site, group) => (site >= 0 ? site : nearest[group]))];
  if (add !== undefined) {
    const added = ground.options.indexOf(add);
    const inherited = kept.map((site) => (site >= 0 ? site : added));
    const whereCheaper = (prices: PoolUsage): number[] =>
      rehomed.map((site, group) =>
        chooser.usd(group, added, prices, missUsd) < chooser.usd(group, site, prices, missUsd) ? added : site,
      );
    choices[1] = inherited.map((site, group) => (nearest[group] === added ? added : site));
    choices.push(inherited, whereCheaper(pools), whereCheaper(atFullVolume(problem, add, pools)));
  }
  const distinct = (all: number[][]): number[][] => [...new Map(all.map((choice) => [choice.join(), choice])).values()];
  return distinct(distinct(choices).map((choice) => chooser.repair(choice, pools)));
}

export class LayoutSearch {
  private readonly problem: Problem;

  constructor(
    private readonly assessor: Assessor,
    private readonly workLimit: number,
  ) {
    this.problem = assessor.problem;
  }

  private get isSpent(): boolean {
    return this.assessor.work >= this.workLimit;
  }

  /** `options` are those that may be added, the likeliest first. */
  improve(start: Assessment, options: readonly number[]): Assessment {
    let best = this.tuneEntries(start);
    for (let before = Infinity; best.usd < before && !this.isSpent; ) {
      before = best.usd;
      best = this.sweep(best, options);
    }
    return best;
  }

  /** The best of the entries tried for one change of sites, if it costs less than `cutoffUsd`. */
  change(from: Assessment, change: SiteChange, cutoffUsd: number): Assessment | undefined {
    const { problem, assessor } = this;
    const kept = from.layout.sites.filter((option) => option !== change.drop);
    const { add } = change;
    if (add !== undefined && kept.some((option) => problem.options[option].region === problem.options[add].region))
      return undefined;
    const ground = assessor.ground((add === undefined ? kept : [...kept, add]).sort((a, b) => a - b));
    if (!ground) return undefined;
    assessor.work += 10 * problem.entryGroups.length * ground.options.length;
    let best: Assessment | undefined;
    for (const choice of entryChoices(problem, from, ground, change)) {
      best = assessor.assess(ground, entriesOf(problem, choice), from, best?.usd ?? cutoffUsd) ?? best;
    }
    return best;
  }

  /** Moves one group at a time to another entry, then two at a time where one needs the coverage that the other frees. */
  tuneEntries(start: Assessment): Assessment {
    const { problem, assessor } = this;
    const ground = assessor.ground(start.layout.sites);
    if (!ground || entriesAreForced(problem)) return start;
    const gibOf = (group: number): number =>
      sumOf(problem.entryGroups[group], (audience) => problem.audiences[audience].egressGiB);
    const entryGroups = range(problem.entryGroups.length).sort((a, b) => gibOf(b) - gibOf(a));
    let best = start;
    for (let before = Infinity; best.usd < before; ) {
      before = best.usd;
      for (const group of entryGroups) {
        for (const site of ground.options.keys()) {
          if (this.isSpent) return best;
          const choice = choiceOf(problem, best.layout.entry);
          if (choice[group] === site) continue;
          const repaired = ground.chooser.repair(choice.with(group, site), best.pools, group);
          best = assessor.assess(ground, entriesOf(problem, repaired), best, best.usd * (1 - MIN_GAIN)) ?? best;
        }
      }
    }
    return best;
  }

  private sweep(start: Assessment, options: readonly number[]): Assessment {
    let best = start;
    const promising: Assessment[] = [];
    for (const add of [undefined, ...options]) {
      for (const drop of [undefined, ...best.layout.sites]) {
        if (this.isSpent) return best;
        if (drop === undefined ? add === undefined : !best.layout.sites.includes(drop)) continue;
        const bar = promising[TUNED_PER_SWEEP - 1]?.usd ?? best.usd * (1 + PROMISING);
        const found = this.change(best, { add, drop }, best === start ? bar : best.usd);
        if (!found) continue;
        if (found.usd < best.usd * (1 - MIN_GAIN)) best = found;
        // An added site that is no entry has nothing to tune that `change` has not tried.
        else if (drop !== undefined || found.layout.entry.includes(found.layout.sites.indexOf(add as number))) {
          promising.push(found);
          promising.sort((a, b) => a.usd - b.usd);
        }
      }
    }
    if (best !== start) return this.tuneEntries(best);
    for (const candidate of promising.slice(0, TUNED_PER_SWEEP)) {
      const tuned = this.tuneEntries(candidate);
      if (tuned.usd < best.usd * (1 - MIN_GAIN)) return tuned;
    }
    return best;
  }
}
