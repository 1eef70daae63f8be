/**
 * "The site program" of docs/solver.md, for HiGHS: which sites open and with which fleets, each audience's entry, and the
 * volume tier of each egress pool. The objects are in it only as cuts. Here a site is an index of `Relaxation.sites`.
 */

import { groupBy, sum, sumOf } from '../../../base/numbers.js';
import { atLeast } from '../../bill/vms.js';
import { DISK_TOLERANCE } from '../../model/disks.js';
import { allowedMisses, slowShare } from '../../model/latency.js';
import type { Layout, SiteOption } from '../../model/problem.js';
import { demandByPolicy, nearestCopyMs } from '../../model/reach.js';
import { leastUsd } from '../../tariff/linear-prices.js';
import type { Term } from '../highs/highs.js';
import { each, Mip } from '../highs/mip.js';
import type { SiteLoad } from '../program/fleet-rows.js';
import { addAllowances, addFleet } from '../program/fleet-rows.js';
import { addRuleRows } from '../program/rule-rows.js';
import type { Cut } from './certify.js';
import type { Relaxation } from './relaxation.js';
import type { Assignment, Shortlist } from './shortlist.js';
import type { Decisions } from './site-problem.js';

/** A column that gives an audience its entry. */
interface Choice extends Assignment {
  column: number;
  /** By target: what no placement could make fast. */
  missed: number[];
}

export class SiteProgram {
  readonly mip = new Mip();
  /** By site. */
  readonly open = new Map<number, number>();
  readonly choices: Choice[] = [];
  /** By site: the GiB that it sends apart from its audiences', and the room that its copies take. */
  private readonly sent = new Map<number, number>();
  private readonly room = new Map<number, number>();

  constructor(
    readonly relaxation: Relaxation,
    list: Shortlist,
    { opened }: Decisions,
  ) {
    for (const site of list.sites) this.open.set(site, this.mip.integer(relaxation.sites[site].overheadUsd));
    for (const sites of groupBy(list.sites, (site) => this.optionOf(site).region)) {
      const mustOpen = sites.some((site) => opened[relaxation.sites[site].place] > 0);
      if (sites.length > 1 || mustOpen) this.mip.row(Number(mustOpen), this.opening(sites), 1);
    }
    this.addEntries(list);
    this.addTiers();
    this.addFleets();
    this.addRises();
    const opens = [...this.open].map(([site, column]) => ({ site: this.optionOf(site), column }));
    for (const policy of relaxation.problem.policies) addRuleRows(this.mip, policy, opens);
    this.addNearestRouting();
  }

  private optionOf(site: number): SiteOption {
    return this.relaxation.problem.options[this.relaxation.sites[site].option];
  }

  opening(sites: Iterable<number>, coefficient = 1): Term[] {
    return [...sites].map((site) => [this.open.get(site) as number, coefficient]);
  }

  private addEntries({ assignments }: Shortlist): void {
    const { problem } = this.relaxation;
    const [demand, onwardMs] = [demandByPolicy(problem), nearestCopyMs(problem)];
    const missedBy = ({ audience, site }: Assignment): number[] => {
      const { region } = this.optionOf(site);
      const missed = problem.targets.map(() => 0);
      problem.policies.forEach(({ targetSet }, policy) => {
        for (const target of problem.targetSets[targetSet]) {
          const { count, maxMs } = problem.targets[target];
          const slow = slowShare(problem.audiences[audience], region, onwardMs[policy][region], maxMs);
          missed[target] += slow * demand[count][policy][audience];
        }
      });
      return missed;
    };
    for (const one of assignments) this.choices.push({ ...one, column: this.mip.integer(0), missed: missedBy(one) });
    for (const audience of problem.audiences.keys()) {
      this.mip.row(
        1,
        this.choices.filter((choice) => choice.audience === audience).map(({ column }) => [column, 1]),
        1,
      );
    }
    problem.targets.forEach((target, index) => {
      if (target.total === 0) return;
      const terms = this.choices.map(({ column, missed }): Term => [column, missed[index] / target.total]);
      this.mip.atMost(terms, allowedMisses(target) / target.total);
    });
  }

  /** A pool's cost is concave, so it is the least of a few lines: one binary picks the line and pays its fixed part. */
  private addTiers(): void {
    const { mip } = this;
    for (const members of groupBy(this.choices, ({ pool }) => pool.name)) {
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

  private egressOf(choices: readonly Choice[]): Term[] {
    return choices.map(({ column, audience }) => [column, this.relaxation.problem.audiences[audience].egressGiB]);
  }

  private addFleets(): void {
    const { mip, relaxation, choices } = this;
    const { problem, places, sites, allGiB } = relaxation;
    const catalogGiB = sum(problem.objects.sizeGiB);
    const fleets = [...this.open].map(([site, open]) => {
      const option = this.optionOf(site);
      const served = choices.filter((choice) => choice.site === site);
      const audiences = [...new Set(served.map(({ audience }) => problem.audiences[audience]))];
      const [sent, room] = [mip.real(0, allGiB), mip.real(0, catalogGiB)];
      const load: SiteLoad = {
        sentGiB: [...this.egressOf(served), [sent, 1]],
        requests: served.map(({ column, audience }) => [column, problem.audiences[audience].requests]),
        roomGiB: [[room, 1]],
        entries: groupBy(served, ({ audience }) => audience).map((same) => each(same.map(({ column }) => column))),
        most: {
          sentGiB: allGiB,
          requests: sumOf(audiences, ({ requests }) => requests),
          roomGiB: catalogGiB,
        },
      };
      this.sent.set(site, sent);
      this.room.set(site, room);
      mip.atMost([...load.sentGiB, [open, -allGiB * DISK_TOLERANCE]], 0);
      mip.atMost(
        [
          [room, 1],
          [open, -catalogGiB],
        ],
        0,
      );
      if (option.healthCheck && !atLeast(problem, option).healthCheck) {
        // A site that is some audience's entry is listed, and so it is checked after all.
        const checked = mip.real(leastUsd(option.healthCheck), 1);
        for (const same of groupBy(served, ({ audience }) => audience))
          mip.atMost([...same.map(({ column }): Term => [column, 1]), [checked, -1]], 0);
      }
      const fleet = addFleet(mip, problem, option, open, load, { ...places[sites[site].place], mayMix: true });
      return { site: option, fleet, sentGiB: load.sentGiB };
    });
    addAllowances(mip, fleets);
  }

  /** The surcharge beyond each volume at which an egress price rises. */
  private addRises(): void {
    const { allowances, allowanceOf } = this.relaxation;
    allowances.forEach(({ usd, fixedGiB }, index) => {
      if (allowanceOf.includes(index)) return;
      const counted = this.choices.filter(({ pool }) => pool.allowances.includes(index));
      this.mip.atMost([...this.egressOf(counted), [this.mip.real(usd), -1]], fixedGiB);
    });
  }

  /** Adds one column for the cost of the objects and of each GiB of egress: the most that any cut makes it. */
  addCuts(cuts: readonly Cut[]): void {
    const { mip, choices } = this;
    const { problem, places, sites } = this.relaxation;
    const rest = mip.real(1, Infinity, -Infinity);
    for (const { usd, income, send, room } of cuts) {
      const costs = choices.map(
        ({ audience, site, pool, piece }) =>
          pool.pieces[piece].unitUsd * problem.audiences[audience].egressGiB -
          income.entryUsd[audience * places.length + sites[site].place],
      );
      // Each audience takes exactly one choice, so its least cost moves to the right side and the coefficients stay small.
      const least = problem.audiences.map(() => Infinity);
      for (const [index, { audience }] of choices.entries()) least[audience] = Math.min(least[audience], costs[index]);
      const earned = (columns: Map<number, number>, usdByPlace: Float64Array): Term[] =>
        [...columns].map(([site, column]) => [column, usdByPlace[sites[site].place]]);
      mip.row(usd + sumOf(least, (value) => (value < Infinity ? value : 0)), [
        [rest, 1],
        ...choices.map(({ column, audience }, index): Term => [column, least[audience] - costs[index]]),
        ...earned(this.open, income.openUsd),
        ...earned(this.sent, send),
        ...earned(this.room, room),
      ]);
    }
  }

  /** Where DNS picks the entries, an open site rules out every entry that is farther from an audience. */
  private addNearestRouting(): void {
    for (const choices of groupBy(this.choices, ({ audience }) => audience)) {
      const { dnsRank } = this.relaxation.problem.audiences[choices[0].audience];
      if (!dnsRank) return;
      const rankOf = (site: number): number => dnsRank[this.optionOf(site).region];
      const ranks = choices.map(({ site }) => rankOf(site));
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
    for (const { column, audience, site } of this.choices)
      if (values[column] > 0.5) entry[audience] = open.indexOf(site);
    return { sites: open.map((site) => this.relaxation.sites[site].option), entry };
  }
}
