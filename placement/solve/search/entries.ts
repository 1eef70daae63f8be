/** Quick choices of entries for a set of sites, by egress price and by which requests could be fast at all. */

import { leastBy, range, sumOf } from '../../../base/numbers.js';
import { nearestHolders, type Topology } from '../../bill/topology.js';
import { allowedMisses, slowShare } from '../../model/latency.js';
import { entriesAreForced, type Problem, type SiteOption } from '../../model/problem.js';
import type { PolicyDemand } from '../../model/reach.js';
import type { Guide } from './guide.js';
import { egressUsdOf } from './guide.js';

/** Each audience's nearest site; where DNS picks it, the one that it will really be given. */
export function nearestEntries({ audiences, entryGroups }: Problem, sites: readonly SiteOption[]): number[] {
  const entry: number[] = [];
  for (const group of entryGroups) {
    const distance = ({ region }: SiteOption): number =>
      sumOf(group, (index) => {
        const { dnsRank, rttMs, requests } = audiences[index];
        return dnsRank ? dnsRank[region] : rttMs[region] * (requests + 1e-9);
      });
    const site = sites.indexOf(leastBy(sites, distance) as SiteOption);
    for (const audience of group) entry[audience] = site;
  }
  return entry;
}

/** Whether the DNS provider would really give these entries. */
export function dnsAllows(problem: Problem, sites: readonly SiteOption[], entry: readonly number[]): boolean {
  if (entry.some((site) => sites[site].origin)) return false;
  if (entriesAreForced(problem))
    return nearestEntries(problem, sites).every((site, audience) => entry[audience] === site);
  return problem.entryGroups.every((group) => group.every((audience) => entry[audience] === entry[group[0]]));
}

/** Works on entries by group: `choice[group]` is a site. */
export class EntryChooser {
  /** By target, at `group * sites + entry`: what is slow even with every copy that the rules allow. */
  private readonly unreachable: Float64Array[];
  /** How many sites can be entries. */
  readonly width: number;

  constructor(
    private readonly problem: Problem,
    private readonly topology: Topology,
    demand: PolicyDemand,
  ) {
    const { sites, routes } = topology;
    // The origin comes last, and is no entry.
    this.width = sites.filter(({ origin }) => !origin).length;
    this.unreachable = problem.targets.map(() => new Float64Array(problem.entryGroups.length * this.width));
    problem.policies.forEach(({ allowed, targetSet }, policy) => {
      const holders = range(sites.length).filter((site) => allowed[sites[site].region]);
      const onwardMs = nearestHolders(topology, holders).map(
        (holder, entry) => routes[entry][holder]?.rttMs ?? Infinity,
      );
      for (const target of problem.targetSets[targetSet]) {
        const { count, maxMs } = problem.targets[target];
        problem.entryGroups.forEach((members, group) => {
          for (const audience of members) {
            for (let entry = 0; entry < this.width; entry++) {
              const slow = slowShare(problem.audiences[audience], sites[entry].region, onwardMs[entry], maxMs);
              this.unreachable[target][group * this.width + entry] += slow * demand[count][policy][audience];
            }
          }
        });
      }
    });
  }

  /** By target: what no placement could make fast. */
  leastMissed(choice: readonly number[]): number[] {
    return this.unreachable.map((table) =>
      choice.reduce((total, site, group) => total + table[group * this.width + site], 0),
    );
  }

  /** How far the targets are out of reach, as a sum of shares of their totals. */
  shortfall(missed: readonly number[]): number {
    let total = 0;
    for (let index = 0; index < missed.length; index++) {
      const target = this.problem.targets[index];
      if (target.total > 0) total += Math.max(0, missed[index] - allowedMisses(target)) / target.total;
    }
    return total;
  }

  /** A group's egress at marginal prices, and its unreachable requests at theirs. Of equals, the nearer is a hair less. */
  usd(group: number, site: number, guide: Guide, missUsd: readonly number[]): number {
    const option = this.topology.sites[site];
    let usd = 0;
    for (const audience of this.problem.entryGroups[group]) {
      const { egressGiB, rttMs } = this.problem.audiences[audience];
      usd += egressGiB * egressUsdOf(option, audience, guide) + 1e-10 * rttMs[option.region];
    }
    for (let target = 0; target < missUsd.length; target++)
      usd += missUsd[target] * this.unreachable[target][group * this.width + site];
    return usd;
  }

  cheapest(group: number, guide: Guide, missUsd: readonly number[]): number {
    return leastBy(range(this.width), (site) => this.usd(group, site, guide, missUsd)) as number;
  }

  /** Moves groups until the targets are within reach, those that gain most for a dollar first, or until none helps. */
  repair(start: readonly number[], guide: Guide, fixedGroup = -1): number[] {
    const choice = [...start];
    const after = this.problem.targets.map(() => 0);
    const known = new Map<number, number>();
    const usdOf = (group: number, site: number): number => {
      const at = group * this.width + site;
      if (!known.has(at)) known.set(at, this.usd(group, site, guide, []));
      return known.get(at) as number;
    };
    for (;;) {
      const missed = this.leastMissed(choice);
      const shortfall = this.shortfall(missed);
      let best: { group: number; site: number; usdPerGain: number } | undefined;
      for (let group = 0; group < choice.length && shortfall > 0; group++) {
        const row = group * this.width;
        if (group === fixedGroup || this.unreachable.every((table) => table[row + choice[group]] === 0)) continue;
        for (let site = 0; site < this.width; site++) {
          for (let target = 0; target < after.length; target++) {
            const table = this.unreachable[target];
            after[target] = missed[target] + table[row + site] - table[row + choice[group]];
          }
          const gain = shortfall - this.shortfall(after);
          if (gain <= shortfall * 1e-9) continue;
          const usdPerGain = (usdOf(group, site) - usdOf(group, choice[group])) / gain;
          if (!best || usdPerGain < best.usdPerGain) best = { group, site, usdPerGain };
        }
      }
      if (!best) return choice;
      choice[best.group] = best.site;
    }
  }
}

export function choiceOf({ entryGroups }: Problem, entry: readonly number[]): number[] {
  return entryGroups.map(([audience]) => entry[audience]);
}

export function entriesOf({ entryGroups, audiences }: Problem, choice: readonly number[]): number[] {
  const entry = audiences.map(() => 0);
  for (const [group, members] of entryGroups.entries()) for (const audience of members) entry[audience] = choice[group];
  return entry;
}
