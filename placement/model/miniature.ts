/** A few hundred items that behave like the whole catalog, for the steps that must try many things. */
import { groupBy, range, sum } from '../../base/numbers.js';
import { clusterItems } from './clusters.js';
import { type Item, type Items, itemAt, itemsFrom, requestsOf, sentGiBOf } from './items.js';
import { mergeItems } from './merge.js';
import type { Problem } from './problem.js';

/** How wide a class of like objects may be, in powers of two of demand over size. */
const CLASS_OCTAVES = { fine: 0.5, coarse: 3 };
const BINS = 512;

/** Items of different strata, which are small whole numbers, are never merged. */
type StratumOf = (items: Items, item: number) => number;

function binOf(amount: number, sizeGiB: number, octaves: number): number {
  const bin = Math.floor(Math.log2(amount / sizeGiB) / octaves) + BINS / 2;
  return amount === 0 ? 0 : Math.max(1, Math.min(BINS - 1, bin));
}

function classOf(items: Items, item: number, octaves: number): number {
  const sizeGiB = items.sizeGiB[item];
  return binOf(sentGiBOf(items, item), sizeGiB, octaves) * BINS + binOf(requestsOf(items, item), sizeGiB, octaves);
}

function isSpread({ placed }: Items, item: number): boolean {
  return placed.start[item] === placed.start[item + 1];
}

/** Scales a sample so that it has its population's size, and each audience's demand, exactly. */
function calibrate(sample: Item[], whole: Item): Item[] {
  const rows = [...sample];
  const rest: Item = { ...whole, objects: 0, sizeGiB: 0, spreadGiB: 0, spreadRequests: 0, placed: [] };
  const fit = <K extends string>(parts: Record<K, number>[], key: K, total: number): number => {
    const sampled = sum(parts.map((part) => part[key]));
    for (const part of parts) part[key] *= sampled > 0 ? total / sampled : 0;
    return sampled > 0 ? 0 : total;
  };
  for (const key of ['objects', 'sizeGiB', 'spreadGiB', 'spreadRequests'] as const)
    rest[key] = fit(rows, key, whole[key]);
  const entries = rows.flatMap((row) => row.placed);
  for (const { audience, sentGiB, requests } of whole.placed) {
    const parts = entries.filter((entry) => entry.audience === audience);
    const unsampled = { audience, sentGiB: fit(parts, 'sentGiB', sentGiB), requests: fit(parts, 'requests', requests) };
    if (unsampled.sentGiB > 0 || unsampled.requests > 0) rest.placed.push(unsampled);
  }
  const isEmpty = rest.sizeGiB + rest.spreadGiB + rest.spreadRequests + rest.placed.length === 0;
  return isEmpty ? rows : [...rows, rest];
}

/** Picks at even steps along the items, each as long as its share of the size, the bytes and the requests. */
function sampleOf(items: Items, members: number[], weights: Float64Array, step: number): Item[] {
  const picked: Item[] = [];
  let untilNext = step / 2;
  for (const item of members) {
    if (weights[item] < step) untilNext -= weights[item];
    if (weights[item] >= step) picked.push(itemAt(items, item));
    else if (untilNext <= 0) {
      picked.push(itemAt(items, item, step / weights[item]));
      untilNext += step;
    }
  }
  return picked.length > 0 ? picked : [itemAt(items, members[0])];
}

/** Each item's share of the size, plus its share of the bytes sent and of the requests. */
export function weightsOf(items: Items): Float64Array {
  const [weights, sentGiB, requests] = [0, 0, 0].map(() => new Float64Array(items.count));
  for (let item = 0; item < items.count; item++) {
    sentGiB[item] = sentGiBOf(items, item);
    requests[item] = requestsOf(items, item);
  }
  for (const measure of [items.sizeGiB, sentGiB, requests]) {
    const total = sum(measure) || 1;
    for (let item = 0; item < items.count; item++) weights[item] += measure[item] / total;
  }
  return weights;
}

/** The step at which `sampleOf` picks about `limit` items. */
function stepFor(weights: Float64Array, limit: number): number {
  let step = sum(weights) / limit;
  for (let round = 0; round < 6 && step > 0; round++) {
    let picks = 0;
    for (let item = 0; item < weights.length; item++) picks += Math.min(1, weights[item] / step);
    step *= picks / limit;
  }
  return step || 1;
}

/** What samples of any size are drawn from. Items that are no members weigh nothing. */
interface Frame {
  weights: Float64Array;
  /** Of all items' weight. */
  share: number;
  /** By policy: its members, like ones side by side, and their total. */
  strata: { members: number[]; whole: Item }[];
}

function frameOf(problem: Problem, items: Items, isMember: (item: number) => boolean): Frame {
  const policyOf = (item: number): number => problem.cohorts[items.cohort[item]].policy;
  const weights = weightsOf(items);
  const allWeight = sum(weights) || 1;
  const alike = new Map<number, number[]>();
  for (let item = 0; item < items.count; item++) {
    if (!isMember(item)) {
      weights[item] = 0;
      continue;
    }
    const key = items.cohort[item] * BINS ** 2 + classOf(items, item, 1);
    alike.get(key)?.push(item) ?? alike.set(key, [item]);
  }
  const byPolicy: number[][] = [];
  for (const [, members] of [...alike].sort(([a], [b]) => a - b)) {
    byPolicy[policyOf(members[0])] ??= [];
    const own = byPolicy[policyOf(members[0])];
    for (const item of members) own.push(item);
  }
  const wholes = mergeItems(items, problem.audiences.length, (item) => (isMember(item) ? policyOf(item) : Number.NaN));
  const strata = byPolicy.filter(Boolean).map((members, index) => ({ members, whole: itemAt(wholes, index) }));
  return { weights, share: sum(weights) / allWeight, strata };
}

function sample(items: Items, { weights, strata }: Frame, limit: number): Item[] {
  const step = stepFor(weights, limit);
  return strata.flatMap(({ members, whole }) => calibrate(sampleOf(items, members, weights, step), whole));
}

function classesOfSpread(problem: Problem, items: Items, limit: number, stratumOf: StratumOf): Item[] {
  const audiences = problem.audiences.length;
  const groupOf = (some: Items, item: number): number => some.cohort[item] * BINS + stratumOf(some, item);
  const merged = (some: Items, octaves: number): Items =>
    mergeItems(some, audiences, (item) =>
      isSpread(some, item) ? groupOf(some, item) * BINS ** 2 + classOf(some, item, octaves) : Number.NaN,
    );
  const fine = merged(items, CLASS_OCTAVES.fine);
  const groups = groupBy(range(fine.count), (item) => groupOf(fine, item));
  if (fine.count > limit && groups.length > limit / 2) {
    const coarse = merged(fine, CLASS_OCTAVES.coarse);
    return sample(
      coarse,
      frameOf(problem, coarse, () => true),
      limit,
    );
  }
  const clusters = fine.count > limit && clusterItems(fine, groups, limit);
  const classes = clusters ? mergeItems(fine, audiences, (item) => clusters[item]) : fine;
  return range(classes.count).map((item) => itemAt(classes, item));
}

/** A catalog is sampled several times over, and most of the work is the same each time. */
const placedFrames = new WeakMap<Items, Frame>();

/**
 * About `limit` items with the same totals. Objects that share one mix of audiences are merged into classes of like
 * demand over size. Objects with mixes of their own are sampled, since merging would blur where each is wanted.
 */
export function miniature(problem: Problem, items: Items, limit: number, stratumOf: StratumOf = () => 0): Items {
  if (items.count <= limit) return items;
  const placed = placedFrames.get(items) ?? frameOf(problem, items, (item) => !isSpread(items, item));
  placedFrames.set(items, placed);
  const part = (share: number): number => Math.ceil(limit * Math.max(0.1, share));
  return itemsFrom([
    ...classesOfSpread(problem, items, part(1 - placed.share), stratumOf),
    ...sample(items, placed, part(placed.share)),
  ]);
}
