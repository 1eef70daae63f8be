/** What a managed CDN reads from its bucket in a month. */
import type { Problem } from '../model/problem.js';
import { destinationOf, type PriceTable } from '../tariff/destinations.js';

export interface AreaMisses {
  area: string;
  filledGiB: number;
  reads: number;
}

export interface Misses {
  byArea: AreaMisses[];
  /** The objects over the limit, and what clients get of them. */
  tooLarge: { objects: number; sentGiB: number };
}

/**
 * Each price area is taken as one cache that keeps an object for the month: it fetches what it serves of the object,
 * and at most the whole. A real CDN has many caches and evicts, so this is the least that it would read.
 */
export function missesOf({ objects, audiences }: Problem, table: PriceTable, largestCachedGiB: number): Misses {
  const areaNames = audiences.map(({ country }) => destinationOf(table, country));
  const areas = [...new Set(areaNames)];
  const areaOf = areaNames.map((name) => areas.indexOf(name));
  const [shares, sentGiB, requests, filledGiB, reads] = [0, 0, 0, 0, 0].map(() => new Float64Array(areas.length));
  for (const [audience, { share }] of audiences.entries()) shares[areaOf[audience]] += share;

  const tooLarge = { objects: 0, sentGiB: 0 };
  const { placed } = objects;
  for (let object = 0; object < objects.count; object++) {
    for (let area = 0; area < areas.length; area++) {
      sentGiB[area] = shares[area] * objects.spreadGiB[object];
      requests[area] = shares[area] * objects.spreadRequests[object];
    }
    for (let entry = placed.start[object]; entry < placed.start[object + 1]; entry++) {
      sentGiB[areaOf[placed.audience[entry]]] += placed.sentGiB[entry];
      requests[areaOf[placed.audience[entry]]] += placed.requests[entry];
    }
    const sizeGiB = objects.sizeGiB[object];
    const isCached = sizeGiB <= largestCachedGiB;
    if (!isCached) tooLarge.objects++;
    for (let area = 0; area < areas.length; area++) {
      filledGiB[area] += isCached && sizeGiB < sentGiB[area] ? sizeGiB : sentGiB[area];
      reads[area] += isCached && requests[area] > 1 ? 1 : requests[area];
      if (!isCached) tooLarge.sentGiB += sentGiB[area];
    }
  }
  return { byArea: areas.map((area, at) => ({ area, filledGiB: filledGiB[at], reads: reads[at] })), tooLarge };
}
