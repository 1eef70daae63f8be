/**
 * Shrinks a catalog without raising its least cost. Cutting an object into parts that may be placed apart can only
 * lower that cost, and parts with the same demand for their size can be joined at no loss. So each object whose demand
 * is all spread is cut among the corners of its cell on a grid of bytes and requests over size.
 */
import { type Item, type Items, itemsFrom } from '../../model/items.js';

const STEPS = 2048;
const NONE = 0;

function appended(items: Items, kept: number[], corners: Items): Items {
  const column = (name: 'objects' | 'sizeGiB' | 'spreadGiB' | 'spreadRequests' | 'cohort'): number[] =>
    kept.map((item) => items[name][item]).concat(Array.from(corners[name]));
  const count = kept.length + corners.count;
  // Every object with placed demand is kept, in order, so those entries stand as they are.
  const start = new Uint32Array(count + 1).fill(items.placed.audience.length);
  for (const [index, item] of kept.entries()) start[index] = items.placed.start[item];
  return {
    count,
    cohort: Uint32Array.from(column('cohort')),
    objects: Float64Array.from(column('objects')),
    sizeGiB: Float64Array.from(column('sizeGiB')),
    spreadGiB: Float64Array.from(column('spreadGiB')),
    spreadRequests: Float64Array.from(column('spreadRequests')),
    placed: { ...items.placed, start },
  };
}

function cornersOf(cells: Map<number, Float64Array>, ratios: Float64Array): Map<number, Item> {
  const corners = new Map<number, Item>();
  for (const [first, cell] of cells) {
    for (const [corner, key] of [first, first + STEPS, first + 1, first + STEPS + 1].entries()) {
      if (cell[corner] === 0) continue;
      const known = corners.get(key);
      const sizeGiB = (known?.sizeGiB ?? 0) + cell[corner];
      corners.set(key, {
        cohort: Math.floor(key / STEPS ** 2),
        // Joined parts must be alike in objects for their size too, so all count as few as the one with fewest.
        objects: sizeGiB * Math.min(cell[4], known ? known.objects / known.sizeGiB : Infinity),
        sizeGiB,
        spreadGiB: sizeGiB * ratios[Math.floor(key / STEPS) % STEPS],
        spreadRequests: sizeGiB * ratios[key % STEPS],
        placed: [],
      });
    }
  }
  return corners;
}

/** `perOctave` is how many lines the grid has each time that a ratio doubles. */
export function onGrid(items: Items, perOctave = 3): Items {
  const ratios = new Float64Array(STEPS).map((_, line) => (line === NONE ? 0 : 2 ** ((line - STEPS / 2) / perOctave)));
  /** The line at or below a ratio, and the weight of the line above it. */
  const lineOf = (ratio: number): number => (ratio === 0 ? NONE : Math.floor(Math.log2(ratio) * perOctave) + STEPS / 2);
  const upperOf = (ratio: number, line: number): number =>
    Math.max(0, Math.min(1, (ratio - ratios[line]) / (ratios[line + 1] - ratios[line]))) || 0;
  // Each cell's four corners: their sizes, and then the fewest objects for a GiB of any part.
  const cells = new Map<number, Float64Array>();
  const kept: number[] = [];
  for (let item = 0; item < items.count; item++) {
    const sizeGiB = items.sizeGiB[item];
    const bytes = items.spreadGiB[item] / sizeGiB;
    const requests = items.spreadRequests[item] / sizeGiB;
    const column = lineOf(bytes);
    const row = lineOf(requests);
    const isOnGrid = Math.min(column, row) >= NONE && Math.max(column, row) < STEPS - 1;
    if (!isOnGrid || items.placed.start[item] < items.placed.start[item + 1]) {
      kept.push(item);
      continue;
    }
    const key = (items.cohort[item] * STEPS + column) * STEPS + row;
    const cell = cells.get(key) ?? (cells.set(key, Float64Array.of(0, 0, 0, 0, Infinity)).get(key) as Float64Array);
    const right = upperOf(bytes, column);
    const up = upperOf(requests, row);
    cell[0] += sizeGiB * (1 - right) * (1 - up);
    cell[1] += sizeGiB * right * (1 - up);
    cell[2] += sizeGiB * (1 - right) * up;
    cell[3] += sizeGiB * right * up;
    cell[4] = Math.min(cell[4], items.objects[item] / sizeGiB);
  }
  const corners = cornersOf(cells, ratios);
  if (kept.length + corners.size >= items.count) return items;
  return appended(items, kept, itemsFrom([...corners].sort(([a], [b]) => a - b).map(([, node]) => node)));
}
