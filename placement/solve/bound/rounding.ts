/** From the relaxation's mix of sites and entries to a layout that the local search can start from. */

import { groupBy, leastBy, range, sumOf } from '../../../base/numbers.js';
import { hasDiskSites } from '../../model/disks.js';
import type { Layout } from '../../model/problem.js';
import type { Relaxation } from './relaxation.js';
import type { Mixture } from './train.js';

/** With disk sites, a site counts as fully used from this share of the catalog or of the traffic. */
const NOTABLE_SHARE = 0.03;

/** From 0 to 1. A VM whose included traffic pays for it is always open, so with disk sites what counts is what it does. */
function useOf(
  { problem, sites, places, allGiB }: Relaxation,
  { open, entry, storedGiB }: Mixture,
  site: number,
): number {
  if (!hasDiskSites(problem)) return open[site];
  const sentGiB = sumOf(
    problem.audiences.entries(),
    ([audience, { egressGiB }]) => egressGiB * entry[audience * sites.length + site],
  );
  const mostGiB = Math.max(
    ...storedGiB.map((held, place) => (problem.regions[places[place].region].isOrigin ? 0 : held)),
  );
  const share = Math.max(sentGiB / (allGiB || 1), storedGiB[sites[site].place] / (mostGiB || 1));
  return Math.min(1, share / NOTABLE_SHARE) * Math.min(1, 3 * open[site]);
}

/** -1 for an option that no plan may have. */
export function useByOption(relaxation: Relaxation, mixture: Mixture): number[] {
  const use = relaxation.problem.options.map(() => -1);
  for (const [site, { option }] of relaxation.sites.entries())
    use[option] = Math.max(use[option], useOf(relaxation, mixture, site));
  return use;
}

/** An entry of -1 is not decided. */
export function roundedLayout(relaxation: Relaxation, mixture: Mixture): Layout {
  const { problem, sites, places } = relaxation;
  const all = range(sites.length);
  const use = all.map((site) => useOf(relaxation, mixture, site));
  const shareAt = (audience: number, option: number): number =>
    sumOf(all, (site) => (sites[site].option === option ? mixture.entry[audience * sites.length + site] : 0));
  const favourites = problem.audiences.map((_, audience) =>
    leastBy(all, (site) => -mixture.entry[audience * sites.length + site]),
  );
  const wanted = all.filter((site) => use[site] > 0.5 || (use[site] > 0.2 && favourites.includes(site)));
  const options = groupBy(wanted, (site) => places[sites[site].place].region).map(
    (same) => sites[leastBy(same, (site) => -use[site]) as number].option,
  );
  const entry = problem.audiences.map((_, audience) => {
    const best = leastBy(options, (option) => -shareAt(audience, option));
    return best !== undefined && shareAt(audience, best) > 0.1 ? options.indexOf(best) : -1;
  });
  return { sites: options, entry };
}
