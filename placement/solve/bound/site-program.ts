/**
 * The binary program that HiGHS solves: which sites open, on which network tier, with which VMs; each audience's entry;
 * and the volume tier of each egress pool. `object-terms.ts` adds the objects, and the price of each GiB of egress.
 */

import { leastBy, sumOf } from '../../../base/numbers.js';
import { atLeast, loadOf, vmMonthlyUsd } from '../../bill/vms.js';
import { allowedMisses, isWithin, type Layout, type SiteOption } from '../../model/problem.js';
import { nearestCopyMs, requestsByPolicy } from '../../model/reach.js';
import { leastUsd } from '../../tariff/linear-prices.js';
import type { Term } from '../highs/highs.js';
import { Mip } from '../highs/mip.js';
import type { Relaxation } from './relaxation.js';
import type { Assignment, Shortlist } from './shortlist.js';

/** A column that gives an audience its entry. It stands for one likely assignment, or for the best of many unlikely ones. */
interface Choice {
  column: number;
  audience: number;
  members: Assignment[];
  isLikely: boolean;
  /** By target: the requests that no placement could make fast. */
  missed: number[];
}

function groupBy<T>(values: readonly T[], keyOf: (value: T) => string | number): T[][] {
  const groups = new Map<string | number, T[]>();
  for (const value of values) groups.get(keyOf(value))?.push(value) ?? groups.set(keyOf(value), [value]);
  return [...groups.values()];
}

export class SiteProgram {
  readonly mip = new Mip();
  /** By site. */
  readonly open = new Map<number, number>();
  readonly choices: Choice[] = [];
  readonly sitesByRegion = new Map<number, number[]>();

  constructor(
    readonly relaxation: Relaxation,
    list: Shortlist,
  ) {
    for (const site of list.sites) this.open.set(site, this.mip.integer(relaxation.sites[site].overheadUsd));
    for (const sites of groupBy(list.sites, (site) => relaxation.sites[site].region)) {
      this.sitesByRegion.set(relaxation.sites[sites[0]].region, sites);
      if (sites.length > 1) this.mip.atMost(this.opening(sites), 1);
    }
    this.addEntries(list);
    this.addTiers();
    this.addVms();
    this.addRules();
    this.addNearestRouting();
  }

  private optionOf(site: number): SiteOption {
    return this.relaxation.problem.options[this.relaxation.sites[site].option];
  }

  opening(sites: Iterable<number>, coefficient = 1): Term[] {
    return [...sites].map((site) => [this.open.get(site) as number, coefficient]);
  }

  get likely(): (Choice & Assignment)[] {
    return this.choices.filter(({ isLikely }) => isLikely).map((choice) => ({ ...choice, ...choice.members[0] }));
  }

  private addEntries({ likely, unlikely }: Shortlist): void {
    const { problem } = this.relaxation;
    const [requests, onwardMs] = [requestsByPolicy(problem), nearestCopyMs(problem)];
    const missedBy = ({ audience, site }: Assignment): number[] => {
      const { region } = this.optionOf(site);
      const missed = problem.targets.map(() => 0);
      problem.policies.forEach(({ targetSet }, policy) => {
        const rttMs = problem.audiences[audience].rttMs[region] + onwardMs[policy][region];
        for (const target of problem.targetSets[targetSet]) {
          if (!isWithin(rttMs, problem.targets[target])) missed[target] += requests[policy][audience];
        }
      });
      return missed;
    };
    const add = (members: Assignment[], isLikely: boolean): void => {
      const column = this.mip.integer(0);
      this.choices.push({ column, audience: members[0].audience, members, isLikely, missed: missedBy(members[0]) });
    };
    for (const assignment of likely) add([assignment], true);
    for (const members of groupBy(unlikely, (one) => `${one.audience} ${missedBy(one)}`)) add(members, false);
    for (const audience of problem.audiences.keys()) {
      this.mip.row(
        1,
        this.choices.filter((choice) => choice.audience === audience).map(({ column }) => [column, 1]),
        1,
      );
    }
    problem.targets.forEach((target, index) => {
      if (target.requests === 0) return;
      const terms = this.choices.map(({ column, missed }): Term => [column, missed[index] / target.requests]);
      this.mip.atMost(terms, allowedMisses(target) / target.requests);
    });
  }

  /** A pool's cost is concave, so it is the least of a few lines: one binary picks the line and pays its fixed part. */
  private addTiers(): void {
    const { mip } = this;
    for (const members of groupBy(this.likely, ({ pool }) => pool.name)) {
      const sites = new Set(members.map(({ site }) => site));
      const byPiece = groupBy(members, ({ piece }) => piece);
      const isFlat = members.every(({ piece }) => piece === 0);
      if (isFlat || sites.size > 1) {
        for (const same of groupBy(members, ({ audience, site }) => `${audience} ${site}`)) {
          mip.atMost([...same.map(({ column }): Term => [column, 1]), ...this.opening([same[0].site], -1)], 0);
        }
      }
      if (isFlat) continue;
      const lines = byPiece.map((onLine): Term => {
        const line = mip.integer(onLine[0].pool.pieces[onLine[0].piece].fixedUsd);
        for (const same of groupBy(onLine, ({ audience }) => audience)) {
          mip.atMost([...same.map(({ column }): Term => [column, 1]), [line, -1]], 0);
        }
        return [line, 1];
      });
      mip.atMost([...lines, ...this.opening(sites, -1)], 0);
      if (sites.size > 1) mip.atMost(lines, 1);
    }
  }

  /** Counts only the traffic to clients, and lets a site mix types. */
  private addVms(): void {
    const { mip, relaxation } = this;
    const { problem } = relaxation;
    const loads = problem.audiences.map(({ egressGiB, requests }) => loadOf(problem, egressGiB, requests));
    const { likely } = this;
    for (const site of this.open.keys()) {
      const option = this.optionOf(site);
      const served = likely.filter((choice) => choice.site === site);
      const audiences = new Set(served.map(({ audience }) => audience));
      const mostMbps = sumOf(audiences, (audience) => loads[audience].peakMbps);
      const mostVcpus = sumOf(audiences, (audience) => loads[audience].peakVcpus);
      const types = option.prices.vmTypes.map((type) => ({
        ...type,
        usd: vmMonthlyUsd(problem, atLeast(problem, option), type, leastUsd),
      }));
      const cheapest = leastBy(types, ({ usd }) => usd) as (typeof types)[0];
      const suffices = cheapest.sustainedMbps >= mostMbps && cheapest.vcpus >= mostVcpus;
      const fleet = (suffices ? [cheapest] : types).map((type) => ({
        ...type,
        column: mip.integer(type.usd, Infinity),
      }));
      mip.row(0, [...fleet.map(({ column }): Term => [column, 1]), ...this.opening([site], -1)]);
      if (option.healthCheck && !atLeast(problem, option).healthCheck) {
        // A site that is some audience's entry is listed, and so it is checked after all.
        const checked = mip.real(leastUsd(option.healthCheck), 1);
        for (const same of groupBy(served, ({ audience }) => audience))
          mip.atMost([...same.map(({ column }): Term => [column, 1]), [checked, -1]], 0);
      }
      if (suffices) continue;
      mip.row(0, [
        ...fleet.map(({ column, sustainedMbps }): Term => [column, sustainedMbps]),
        ...served.map(({ column, audience }): Term => [column, -loads[audience].peakMbps]),
      ]);
      mip.row(0, [
        ...fleet.map(({ column, vcpus }): Term => [column, vcpus]),
        ...served.map(({ column, audience }): Term => [column, -loads[audience].peakVcpus]),
      ]);
    }
  }

  private addRules(): void {
    const sites = [...this.open.keys()];
    for (const { allowed, pinned, replicas, distinctProviders } of this.relaxation.problem.policies) {
      const holders = sites.filter((site) => allowed[this.optionOf(site).region]);
      this.mip.row(replicas, this.opening(holders));
      for (const pin of pinned)
        this.mip.row(1, this.opening(sites.filter((site) => this.optionOf(site).region === pin)));
      for (const provider of distinctProviders
        ? new Set(sites.map((site) => this.optionOf(site).prices.provider))
        : []) {
        this.mip.row(1, this.opening(holders.filter((site) => this.optionOf(site).prices.provider !== provider)));
      }
    }
  }

  /** Where DNS picks the entries, an open site rules out every entry that is farther from an audience. */
  private addNearestRouting(): void {
    for (const choices of groupBy(this.choices, ({ audience }) => audience)) {
      const { dnsRank } = this.relaxation.problem.audiences[choices[0].audience];
      if (!dnsRank) return;
      const rankOf = (site: number): number => dnsRank[this.optionOf(site).region];
      const ranks = choices.map(({ members }) => Math.min(...members.map(({ site }) => rankOf(site))));
      for (const site of this.open.keys()) {
        const farther = choices.filter((_, index) => ranks[index] > rankOf(site));
        if (farther.length > 0)
          this.mip.atMost([...farther.map(({ column }): Term => [column, 1]), ...this.opening([site])], 1);
      }
    }
  }

  /** An entry of -1 is not decided. */
  layoutOf(values: Float64Array): Layout {
    const open = [...this.open].filter(([, column]) => values[column] > 0.5).map(([site]) => site);
    const entry = this.relaxation.problem.audiences.map(() => -1);
    for (const { column, audience, site } of this.likely)
      if (values[column] > 0.5) entry[audience] = open.indexOf(site);
    return { sites: open.map((site) => this.relaxation.sites[site].option), entry };
  }
}
