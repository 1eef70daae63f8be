/**
 * A coarser way to shrink a catalog without raising its least cost, for objects with audiences of their own. Each is cut
 * into a part for each audience, with a share of its size. The parts of one audience then go on the grid as if all their
 * demand were spread. It gives away much: a copy near one audience pays only for that audience's part.
 */

import { range, sumOf } from '../../../base/numbers.js';
import type { Item, Items } from '../../model/items.js';
import { itemAt, itemsFrom } from '../../model/items.js';
import { onGrid } from './grid.js';

export function onGridByAudience(items: Items, perOctave: number): Items {
  const { start, audience, sentGiB, requests } = items.placed;
  // By audience, and last for spread demand.
  const parts = new Map<number, Item[]>();
  for (let item = 0; item < items.count; item++) {
    const demands = range(start[item + 1] - start[item]).map((index) => {
      const at = start[item] + index;
      return { audience: audience[at], spreadGiB: sentGiB[at], spreadRequests: requests[at] };
    });
    const spread = { audience: Infinity, spreadGiB: items.spreadGiB[item], spreadRequests: items.spreadRequests[item] };
    if (demands.length === 0 || spread.spreadGiB + spread.spreadRequests > 0) demands.push(spread);
    const all = sumOf(demands, (demand) => demand.spreadGiB + demand.spreadRequests);
    for (const { audience: owner, ...demand } of demands) {
      const share = all > 0 ? (demand.spreadGiB + demand.spreadRequests) / all : 1 / demands.length;
      const own = parts.get(owner) ?? [];
      own.push({
        ...demand,
        cohort: items.cohort[item],
        objects: share * items.objects[item],
        sizeGiB: share * items.sizeGiB[item],
        placed: [],
      });
      parts.set(owner, own);
    }
  }
  return itemsFrom(
    [...parts].flatMap(([owner, rows]) => {
      const grid = onGrid(itemsFrom(rows), perOctave);
      return range(grid.count).map((index): Item => {
        const node = itemAt(grid, index);
        if (owner === Infinity) return node;
        const placed = [{ audience: owner, sentGiB: node.spreadGiB, requests: node.spreadRequests }];
        return { ...node, spreadGiB: 0, spreadRequests: 0, placed };
      });
    }),
  );
}
