/**
 * The problem as the lower bound sees it: "The relaxation" of docs/solver.md. Any holder may answer a miss, by the fastest
 * and the cheapest path that any plan could have, and no price is higher than the real one.
 */

import { sum, sumOf } from '../../../base/numbers.js';
import { constantUsd } from '../../bill/charges.js';
import { hasOwnPool } from '../../bill/fleets.js';
import { DISK_TOLERANCE, mostRoomGiB } from '../../model/disks.js';
import { entryVmsOf } from '../../model/load.js';
import { meteredShare, retrievalUsd } from '../../model/overhead.js';
import type { Problem } from '../../model/problem.js';
import { candidateRegions } from '../../model/problem.js';
import { alwaysDirect, shortestPaths } from '../../model/reach.js';
import type { Piece } from '../../tariff/linear-prices.js';
import { affordable, fallsAndRises, leastUsd } from '../../tariff/linear-prices.js';
import { NOT_BILLED } from '../../tariff/rate.js';
import type { RelaxedCohort } from './cohort-prices.js';
import { linkPrices, relaxedCohorts, sharersBy } from './cohort-prices.js';
import type { FleetOffer } from './fleet-offers.js';
import { fleetOffers } from './fleet-offers.js';
import { kindsOf } from './kinds.js';
import { type NearEntry, nearEntriesOf } from './near-entries.js';
import type { RelaxedPlace } from './places.js';
import { relaxedPlaces } from './places.js';

/** No plan has two places of one region, so no miss goes between them. Any price would keep the bound true. */
const SAME_REGION_USD = 1e3;

/** Traffic that is free up to a volume and then costs `usd` a GiB more: what VMs include, or a tier at which a price rises. */
export interface Allowance {
  name: string;
  usd: number;
  /** Apart from what VMs add. */
  fixedGiB: number;
}

/** The audiences whose egress from one site counts toward the same tiers. */
export interface EgressPool {
  name: string;
  pieces: Piece[];
  /** Indexes of `Relaxation.allowances`. */
  allowances: number[];
  /** How many regions have a part in the pool. */
  sharers: number;
  audiences: number[];
}

/** A place on one network tier. Where an entry needs more VMs than a site that only holds, those two are apart. */
export interface RelaxedSite {
  option: number;
  place: number;
  /** What it costs apart from its VMs and what it holds and sends. */
  overheadUsd: number;
  fleets: FleetOffer[];
  pools: EgressPool[];
  /**
   * By audience: what it alone sends beyond all that the site can include; Infinity where it alone would overload the site.
   * A part of a large audience would fit where the whole does not, and no plan can send only a part.
   */
  beyondGiB: Float64Array;
}

export interface Relaxation {
  problem: Problem;
  places: RelaxedPlace[];
  /** By place: a number that is the same for the places of one provider, from 0 up. */
  provider: Uint16Array;
  /** By place: the allowance that all its traffic counts toward, or -1. */
  allowanceOf: Int32Array;
  allowances: Allowance[];
  /** The places whose disks cannot grow to hold the catalog, and the most that each holds. */
  smallDisks: { place: number; roomGiB: number }[];
  sites: RelaxedSite[];
  cohorts: RelaxedCohort[];
  readUsd: Float64Array;
  /** By holder, then entry. Traffic with an allowance is priced by that instead. */
  transferUsd: Float64Array[];
  /** By audience. */
  near: NearEntry[][];
  /** Objects of different kinds have different fees. `kindOf` is by policy. */
  kinds: { targetSet: number }[];
  kindOf: number[];
  /** What all clients are sent. A byte leaves each site at most once on its way, so no site sends more. */
  allGiB: number;
  /** What every plan pays. */
  constantUsd: number;
}

function sitesOf(
  problem: Problem,
  places: RelaxedPlace[],
  allGiB: number,
  catalogGiB: number,
): Pick<Relaxation, 'sites' | 'allowances' | 'allowanceOf'> {
  const sharers = sharersBy(problem, (site) => site.egress);
  const allowances: Allowance[] = [];
  const allowanceNamed = (name: string, usd: number, fixedGiB: number): number => {
    const known = allowances.findIndex((one) => one.name === name && one.fixedGiB === fixedGiB);
    return known >= 0 ? known : allowances.push({ name, usd, fixedGiB }) - 1;
  };
  const allowanceOf = new Int32Array(places.length).fill(-1);
  const sites = places.flatMap(({ region, ...range }, place) =>
    problem.regions[region].options.flatMap((option): RelaxedSite[] => {
      const site = problem.options[option];
      const { allowancePool, secretMonth } = site.prices;
      if (allowancePool)
        allowanceOf[place] = allowanceNamed(`${allowancePool} ${range.leastVms}`, leastUsd(site.withinSite), 0);
      const pools = new Map<string, EgressPool>();
      site.egress.forEach((billed, audience) => {
        const rate = allowancePool ? NOT_BILLED : billed;
        const name = rate.pool ?? `${option} ${place} at ${rate.tiers[0].usd}`;
        if (!pools.has(name)) {
          const { pieces, rises } = fallsAndRises(rate, allGiB);
          const own = allowancePool
            ? [allowanceOf[place]]
            : rises.map(({ from, usd }) => allowanceNamed(name, usd, from));
          pools.set(name, { name, pieces, allowances: own, sharers: sharers(rate), audiences: [] });
        }
        pools.get(name)?.audiences.push(audience);
      });
      const overheadUsd = secretMonth ? leastUsd(secretMonth) : 0;
      const leastVms = Math.max(range.leastVms, entryVmsOf(problem, site));
      const onlyHolds = {
        option,
        place,
        overheadUsd,
        fleets: fleetOffers(problem, site, range, catalogGiB),
        pools: [],
        beyondGiB: new Float64Array(problem.audiences.length).fill(Infinity),
      };
      if (site.origin || leastVms > range.mostVms) return [onlyHolds];
      const fleets = fleetOffers(problem, site, { ...range, leastVms }, catalogGiB);
      const mostOf = (amountOf: (offer: FleetOffer) => number): number =>
        Math.max(0, ...fleets.map((offer) => amountOf(offer) && offer.mostVms * amountOf(offer)));
      const sendableGiB = mostOf((offer) => offer.sendableGiB);
      const includedGiB = hasOwnPool(problem, site) ? mostOf((offer) => offer.includedGiB) : Infinity;
      const beyondGiB = Float64Array.from(problem.audiences, ({ egressGiB }) =>
        egressGiB > sendableGiB ? Infinity : Math.max(0, egressGiB - includedGiB),
      );
      const asEntry = { option, place, overheadUsd, fleets, pools: [...pools.values()], beyondGiB };
      return leastVms > range.leastVms ? [asEntry, onlyHolds] : [asEntry];
    }),
  );
  return { sites, allowances, allowanceOf };
}

function transferPrices(problem: Problem, regions: number[], allGiB: number, ceilingUsd: number): Float64Array[] {
  const sharers = sharersBy(problem, (site) => [...site.egress, ...site.transfer]);
  const links = linkPrices(problem, (rate, site) => {
    if (site.prices.allowancePool) return 0;
    const usd = leastUsd(rate, Math.min(allGiB * sharers(rate), affordable(rate, ceilingUsd)));
    return usd * meteredShare(problem, site) + retrievalUsd(problem, site);
  });
  const [paths, isDirect] = [shortestPaths(links, candidateRegions(problem)), alwaysDirect(problem)];
  return regions.map((from, holder) =>
    Float64Array.from(regions, (to, entry) => {
      if (from === to) return holder === entry ? 0 : SAME_REGION_USD;
      return isDirect[to][from] ? links[from][to] : paths[from][to];
    }),
  );
}

/** Valid for every plan whose objective is at most `ceilingUsd`. */
export function relax(problem: Problem, ceilingUsd: number): Relaxation {
  const places = relaxedPlaces(problem);
  const regions = places.map(({ region }) => region);
  const prices = regions.map((region) => problem.options[problem.regions[region].options[0]].prices);
  const allGiB = sumOf(problem.audiences, ({ egressGiB }) => egressGiB);
  const catalogGiB = sum(problem.objects.sizeGiB);
  const providerNames = [...new Set(prices.map(({ provider }) => provider))];
  return {
    problem,
    places,
    provider: Uint16Array.from(prices, ({ provider }) => providerNames.indexOf(provider)),
    ...sitesOf(problem, places, allGiB, catalogGiB),
    smallDisks: regions.flatMap((region, place) => {
      const roomGiB = mostRoomGiB(problem.options[problem.regions[region].options[0]]) * DISK_TOLERANCE;
      return roomGiB < catalogGiB && places.length > 1 ? { place, roomGiB } : [];
    }),
    cohorts: relaxedCohorts(problem, regions, ceilingUsd),
    readUsd: Float64Array.from(prices, ({ getRequest }) => leastUsd(getRequest)),
    transferUsd: transferPrices(problem, regions, allGiB, ceilingUsd),
    near: nearEntriesOf(problem, regions),
    ...kindsOf(problem),
    allGiB,
    constantUsd: constantUsd(problem),
  };
}
