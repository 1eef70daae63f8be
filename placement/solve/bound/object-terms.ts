/** The two ways to put the objects into the site program: summed up in cuts, or each with its own variables. */
import { range, sumOf } from '../../../base/numbers.js';
import { itemAt } from '../../model/items.js';
import { allowedMisses, isWithin, type Placement } from '../../model/problem.js';
import { fastestRoutesMs } from '../../model/reach.js';
import type { Term } from '../highs/highs.js';
import type { Cut } from './certify.js';
import type { RelaxedCohort } from './relaxation.js';
import type { Assignment } from './shortlist.js';
import type { SiteProgram } from './site-program.js';

/** Adds one column for the cost of the objects and of each GiB of egress: the most that any cut makes it. */
export function addCuts({ mip, relaxation, choices, open }: SiteProgram, cuts: readonly Cut[]): void {
  const { problem, regions, sites } = relaxation;
  const rest = mip.real(1, Infinity, -Infinity);
  for (const { usd, income } of cuts) {
    const usdOf = ({ audience, site, pool, piece }: Assignment): number =>
      pool.pieces[piece].unitUsd * problem.audiences[audience].egressGiB -
      income.entryUsd[audience * regions.length + sites[site].region];
    const costs = choices.map(({ members }) => Math.min(...members.map(usdOf)));
    // Each audience takes exactly one choice, so its least cost moves to the right side and the coefficients stay small.
    const least = problem.audiences.map(() => Infinity);
    for (const [index, { audience }] of choices.entries()) least[audience] = Math.min(least[audience], costs[index]);
    mip.row(usd + sumOf(least, (value) => (value < Infinity ? value : 0)), [
      [rest, 1],
      ...choices.map(({ column, audience }, index): Term => [column, least[audience] - costs[index]]),
      ...[...open].map(([site, column]): Term => [column, income.openUsd[sites[site].region]]),
    ]);
  }
}

/** X[k, j] for one object, by region, with the rules on it. */
function addCopies(program: SiteProgram, cohort: RelaxedCohort, sizeGiB: number): Map<number, number> {
  const { mip, relaxation } = program;
  const copies = new Map<number, number>();
  for (const [region, sites] of program.sitesByRegion) {
    if (cohort.usdPerGiB[region] === Infinity) continue;
    const column = mip.integer(sizeGiB * cohort.usdPerGiB[region] + cohort.usdPerObject[region]);
    mip.atMost([[column, 1], ...program.opening(sites, -1)], 0);
    copies.set(region, column);
  }
  const among = (test: (region: number) => boolean): Term[] =>
    [...copies].flatMap(([region, column]): Term[] => (test(region) ? [[column, 1]] : []));
  mip.row(
    cohort.replicas,
    among(() => true),
  );
  for (const pin of cohort.pinned)
    mip.row(
      1,
      among((region) => region === pin),
    );
  // Two providers: whichever one is left out, a copy remains.
  for (const provider of cohort.distinctProviders ? new Set(relaxation.provider) : [])
    mip.row(
      1,
      among((region) => relaxation.provider[region] !== provider),
    );
  const { firstCopyUsdPerGiB } = cohort;
  if (firstCopyUsdPerGiB) {
    const firsts = [...copies].map(([region, column]): Term => {
      const first = mip.real(sizeGiB * firstCopyUsdPerGiB[region], 1);
      mip.atMost(
        [
          [first, 1],
          [column, -1],
        ],
        0,
      );
      return [first, 1];
    });
    mip.row(1, firsts);
  }
  return copies;
}

/**
 * The model written directly, with a flow for each object, audience, entry and holder. Every assignment of the program
 * must be a likely one. Returns a function that reads the placement from a solution.
 */
export function addFlows(program: SiteProgram): (values: Float64Array) => Placement {
  const { mip, relaxation } = program;
  const { problem, regions, sites, cohorts, transferUsd, readUsd } = relaxation;
  const onwardMs = fastestRoutesMs(problem);
  const egress = program.likely.map(
    ({ column, audience, pool, piece }): Term => [
      column,
      -pool.pieces[piece].unitUsd * problem.audiences[audience].egressGiB,
    ],
  );
  mip.row(relaxation.constantUsd, [[mip.real(1), 1], ...egress]);
  const entering = problem.audiences.map(() => new Map<number, Term[]>());
  for (const { audience, site, column } of program.likely) {
    entering[audience].set(sites[site].region, [...(entering[audience].get(sites[site].region) ?? []), [column, -1]]);
  }

  const slow: Term[][] = problem.targets.map(() => []);
  const copiesOf = range(problem.objects.count).map((object) => {
    const item = itemAt(problem.objects, object);
    const cohort = cohorts[item.cohort];
    const copies = addCopies(program, cohort, item.sizeGiB);
    problem.audiences.forEach(({ share, rttMs }, audience) => {
      const own = item.placed.find((entry) => entry.audience === audience);
      const sentGiB = share * item.spreadGiB + (own?.sentGiB ?? 0);
      const requests = share * item.spreadRequests + (own?.requests ?? 0);
      if (sentGiB === 0 && requests === 0) return;
      const served = [...copies].map(([holder, column]) => ({ holder, terms: [[column, -1]] as Term[] }));
      for (const [entry, chosen] of entering[audience]) {
        const flows = served.map(({ holder, terms }): Term => {
          const column = mip.real(sentGiB * transferUsd[holder][entry] + requests * readUsd[holder], 1);
          const totalMs = rttMs[regions[entry]] + onwardMs[regions[entry]][regions[holder]];
          for (const target of requests > 0 ? problem.targetSets[cohort.targetSet] : []) {
            if (!isWithin(totalMs, problem.targets[target]))
              slow[target].push([column, requests / problem.targets[target].requests]);
          }
          terms.push([column, 1]);
          return [column, 1];
        });
        mip.row(0, [...flows, ...chosen], 0);
      }
      for (const { terms } of served) mip.atMost(terms, 0);
    });
    return copies;
  });
  for (const [index, target] of problem.targets.entries())
    mip.atMost(slow[index], allowedMisses(target) / (target.requests || 1));
  for (const [region, ofRegion] of program.sitesByRegion) {
    const held = copiesOf.flatMap((copies) => copies.get(region) ?? []);
    mip.row(0, [...held.map((column): Term => [column, 1]), ...program.opening(ofRegion, -1)]);
  }

  return (values) => {
    const open = program.layoutOf(values).sites.map((option) => regions.indexOf(problem.options[option].region));
    const sets = copiesOf.map((copies) =>
      [...copies].flatMap(([region, column]) => (values[column] > 0.5 ? open.indexOf(region) : [])),
    );
    return { sets, setOf: Uint32Array.from(sets.keys()) };
  };
}
