import { type Item, type Items, itemsFrom } from './items.js';
import type { Placement, Problem } from './problem.js';

/** Adds up the items that share a key, which must be of one cohort. Keys come out rising; a key of NaN drops the item. */
export function mergeItems(items: Items, audiences: number, keyOf: (item: number) => number): Items {
  const groups = new Map<number, Item & { byAudience?: Float64Array }>();
  const { start, audience, sentGiB, requests } = items.placed;
  for (let item = 0; item < items.count; item++) {
    const key = keyOf(item);
    if (Number.isNaN(key)) continue;
    let group = groups.get(key);
    if (!group) {
      group = { cohort: items.cohort[item], objects: 0, sizeGiB: 0, spreadGiB: 0, spreadRequests: 0, placed: [] };
      groups.set(key, group);
    }
    group.objects += items.objects[item];
    group.sizeGiB += items.sizeGiB[item];
    group.spreadGiB += items.spreadGiB[item];
    group.spreadRequests += items.spreadRequests[item];
    for (let at = start[item]; at < start[item + 1]; at++) {
      group.byAudience ??= new Float64Array(2 * audiences);
      group.byAudience[2 * audience[at]] += sentGiB[at];
      group.byAudience[2 * audience[at] + 1] += requests[at];
    }
  }
  const rows = [...groups].sort(([a], [b]) => a - b).map(([, group]) => group);
  for (const { byAudience, placed } of rows) {
    for (let index = 0; byAudience && index < audiences; index++) {
      const entry = { audience: index, sentGiB: byAudience[2 * index], requests: byAudience[2 * index + 1] };
      if (entry.sentGiB > 0 || entry.requests > 0) placed.push(entry);
    }
  }
  return itemsFrom(rows);
}

const byCohort = new WeakMap<Items, Items>();

/** An item a cohort, in the order of the cohorts: exact for any placement that treats a cohort's objects alike. */
export function mergeByCohort(items: Items, audiences: number): Items {
  const merged = byCohort.get(items) ?? mergeItems(items, audiences, (item) => items.cohort[item]);
  byCohort.set(items, merged);
  return merged;
}

/** An item for each cohort and set of holders, and the same placement of those: the evaluator gives the same totals. */
export function mergeByPlacement(problem: Problem, placement: Placement): { items: Items; placement: Placement } {
  const { objects, cohorts, audiences } = problem;
  const keyOf = (item: number): number => placement.setOf[item] * cohorts.length + objects.cohort[item];
  const keys = new Set<number>();
  for (let item = 0; item < objects.count; item++) keys.add(keyOf(item));
  const setOf = Uint32Array.from(Float64Array.from(keys).sort(), (key) => Math.floor(key / cohorts.length));
  return { items: mergeItems(objects, audiences.length, keyOf), placement: { ...placement, setOf } };
}
