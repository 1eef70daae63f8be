/**
 * Shrinks a catalog without raising its least cost. Cutting an object into parts that may be placed apart can only
 * lower that cost, and parts with the same demand for their size can be joined at no loss. So each object whose demand
 * is all spread is cut among the corners of its cell on a grid of bytes and requests over size.
 */
import { type Item, type Items, itemsFrom } from '../../model/items.js';

const STEPS = 2048;
const NONE = 0;

/** The grid line at or below a ratio, and the weight of the line above it. */
function locate(ratio: number, perOctave: number): { line: number; upper: number } {
  if (ratio === 0) return { line: NONE, upper: 0 };
  const line = Math.floor(Math.log2(ratio) * perOctave) + STEPS / 2;
  const upper = (ratio - ratioAt(line, perOctave)) / (ratioAt(line + 1, perOctave) - ratioAt(line, perOctave));
  return { line, upper: Math.max(0, Math.min(1, upper)) };
}

function ratioAt(line: number, perOctave: number): number {
  return line === NONE ? 0 : 2 ** ((line - STEPS / 2) / perOctave);
}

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

/** `perOctave` is how many lines the grid has each time that a ratio doubles. */
export function onGrid(items: Items, perOctave = 3): Items {
  const corners = new Map<number, Item & { objectsPerGiB: number }>();
  const kept: number[] = [];
  for (let item = 0; item < items.count; item++) {
    const [cohort, sizeGiB] = [items.cohort[item], items.sizeGiB[item]];
    const bytes = locate(items.spreadGiB[item] / sizeGiB, perOctave);
    const requests = locate(items.spreadRequests[item] / sizeGiB, perOctave);
    const isOnGrid = [bytes, requests].every(({ line }) => line >= NONE && line < STEPS - 1);
    if (!isOnGrid || items.placed.start[item] < items.placed.start[item + 1]) {
      kept.push(item);
      continue;
    }
    for (let corner = 0; corner < 4; corner++) {
      const [right, up] = [corner % 2, corner >> 1];
      const partGiB = sizeGiB * (right ? bytes.upper : 1 - bytes.upper) * (up ? requests.upper : 1 - requests.upper);
      if (partGiB === 0) continue;
      const key = (cohort * STEPS + bytes.line + right) * STEPS + requests.line + up;
      let node = corners.get(key);
      if (!node) {
        node = { cohort, objects: 0, objectsPerGiB: Infinity, sizeGiB: 0, spreadGiB: 0, spreadRequests: 0, placed: [] };
        corners.set(key, node);
      }
      node.sizeGiB += partGiB;
      node.spreadGiB += partGiB * ratioAt(bytes.line + right, perOctave);
      node.spreadRequests += partGiB * ratioAt(requests.line + up, perOctave);
      // Joined parts must be alike in objects for their size too, so all count as few as the one with fewest.
      node.objectsPerGiB = Math.min(node.objectsPerGiB, items.objects[item] / sizeGiB);
      node.objects = node.objectsPerGiB * node.sizeGiB;
    }
  }
  if (kept.length + corners.size >= items.count) return items;
  return appended(items, kept, itemsFrom([...corners].sort(([a], [b]) => a - b).map(([, node]) => node)));
}
