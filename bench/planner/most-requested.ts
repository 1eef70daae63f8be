/** The peer for machines: every one is used, each audience enters at the nearest, and each disk is filled by popularity. */

import { range } from '../../base/numbers.js';
import type { Evaluation } from '../../placement/bill/evaluate.js';
import { evaluate } from '../../placement/bill/evaluate.js';
import { mostRoomGiB } from '../../placement/model/disks.js';
import { requestsOf } from '../../placement/model/items.js';
import type { Problem } from '../../placement/model/problem.js';
import { nearestEntries } from '../../placement/solve/search/entries.js';

/** The required copies go to the emptiest disks, largest object first. What room is left takes the most requested objects. */
export function fillByPopularity(problem: Problem): Evaluation {
  const { objects, options, policies } = problem;
  const sites = [...options.keys()].filter((option) => options[option].prices.mostVms);
  const freeGiB = sites.map((option) => mostRoomGiB(options[option]));
  const sets = range(objects.count).map((): number[] => []);
  const put = (object: number, site: number): void => {
    sets[object].push(site);
    freeGiB[site] -= objects.sizeGiB[object];
  };
  for (const object of range(objects.count).sort((a, b) => objects.sizeGiB[b] - objects.sizeGiB[a])) {
    const emptiest = range(sites.length).sort((a, b) => freeGiB[b] - freeGiB[a]);
    for (const site of emptiest.slice(0, policies[0].replicas)) put(object, site);
  }
  for (const object of range(objects.count).sort((a, b) => requestsOf(objects, b) - requestsOf(objects, a))) {
    for (const site of sites.keys()) {
      if (objects.sizeGiB[object] <= freeGiB[site] && !sets[object].includes(site)) put(object, site);
    }
  }
  const entry = nearestEntries(
    problem,
    sites.map((option) => options[option]),
  );
  const placement = {
    sets: sets.map((holders) => holders.sort((a, b) => a - b)),
    setOf: Uint32Array.from(sets.keys()),
  };
  return evaluate(problem, { layout: { sites, entry }, placement });
}
