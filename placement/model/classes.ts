/** Merges like objects for the search, so that placing ten million takes as long as placing ten thousand. */

import { sum } from '../../base/numbers.js';
import type { Items } from './items.js';
import type { Problem } from './problem.js';

/** A smaller catalog is placed object by object. */
const LEAST_OBJECTS = 10_000;
/** A class spans this much of a doubling, in bytes over size and in requests over size. */
const PER_OCTAVE = 5;
const BINS = 2048;
/** A class is placed whole, so it is closed at this much: its shares of the size, the bytes and the requests, added up. */
const MOST_WEIGHT = 1e-3;

export interface Classes {
  /** Its objects are the classes. A placement of them costs what the same placement of their members does. */
  problem: Problem;
  /** By object. */
  classOf: Uint32Array;
}

function binOf(ratio: number): number {
  return ratio > 0 ? Math.max(1, Math.min(BINS - 1, Math.floor(Math.log2(ratio) * PER_OCTAVE) + BINS / 2)) : 0;
}

function numbered({ objects, cohorts, previousRoutes }: Problem): { classOf: Uint32Array; count: number } {
  const { cohort, sizeGiB, spreadGiB, spreadRequests, placed } = objects;
  const [allGiB, allSentGiB, allRequests] = [sizeGiB, spreadGiB, spreadRequests].map((column) => sum(column) || 1);
  const classOf = new Uint32Array(objects.count);
  const open = new Map<number, { index: number; weight: number }>();
  // A site that is only an entry or a relay must still hold something, so each cohort's smallest object stands alone.
  const smallest = new Int32Array(cohorts.length).fill(-1);
  for (let object = 0; object < objects.count; object++)
    if (!(sizeGiB[smallest[cohort[object]]] <= sizeGiB[object])) smallest[cohort[object]] = object;
  let count = 0;
  for (let object = 0; object < objects.count; object++) {
    if (placed.start[object] < placed.start[object + 1] || smallest[cohort[object]] === object) {
      classOf[object] = count++;
      continue;
    }
    const history = (previousRoutes ? previousRoutes.choiceOf[object] + 1 : 0) * cohorts.length + cohort[object];
    const size = sizeGiB[object];
    const key = (history * BINS + binOf(spreadGiB[object] / size)) * BINS + binOf(spreadRequests[object] / size);
    const weight = size / allGiB + spreadGiB[object] / allSentGiB + spreadRequests[object] / allRequests;
    let own = open.get(key);
    if (!own || own.weight + weight > MOST_WEIGHT) {
      own = { index: count++, weight: 0 };
      open.set(key, own);
    }
    own.weight += weight;
    classOf[object] = own.index;
  }
  return { classOf, count };
}

function merged(objects: Items, classOf: Uint32Array, count: number): Items {
  const total = (column: Float64Array): Float64Array => {
    const totals = new Float64Array(count);
    for (let object = 0; object < column.length; object++) totals[classOf[object]] += column[object];
    return totals;
  };
  const cohort = new Uint32Array(count);
  // Objects with audiences of their own stand alone and in order, so their entries stay as they are.
  const start = new Uint32Array(count + 1).fill(objects.placed.audience.length);
  for (let object = objects.count - 1; object >= 0; object--) {
    cohort[classOf[object]] = objects.cohort[object];
    start[classOf[object]] = objects.placed.start[object];
  }
  return {
    count,
    cohort,
    objects: total(objects.objects),
    sizeGiB: total(objects.sizeGiB),
    spreadGiB: total(objects.spreadGiB),
    spreadRequests: total(objects.spreadRequests),
    placed: { ...objects.placed, start },
  };
}

/** Undefined where the catalog is small, or too few of its objects are alike. */
export function classesOf(problem: Problem): Classes | undefined {
  const { objects, previousRoutes } = problem;
  if (objects.count < LEAST_OBJECTS) return undefined;
  const { classOf, count } = numbered(problem);
  if (count > 0.8 * objects.count) return undefined;
  const choiceOf = new Int32Array(count);
  previousRoutes?.choiceOf.forEach((choice, object) => {
    choiceOf[classOf[object]] = choice;
  });
  return {
    problem: {
      ...problem,
      objects: merged(objects, classOf, count),
      previousRoutes: previousRoutes && { ...previousRoutes, choiceOf },
    },
    classOf,
  };
}
