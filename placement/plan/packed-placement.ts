/**
 * Which sites hold each object, in about 6.5 bytes an object. `objects` is base64 of varints: the format's version and
 * the hash's seed, then for each object, in the order of their keys, the step from the last key and the index of its
 * holder set. A key is a 52-bit hash of the path and the size.
 */
import { UserError } from '../../base/errors.js';
import type { Catalog } from '../workload/types.js';
import type { PackedPlacement } from './plan.js';

const FORMAT_VERSION = 1;
const KEY_BITS = 52;
const MAX_VARINT_BYTES = 8;

/** In the result of `unpackPlacement`: the plan does not have this object at this size. */
export const NOT_PLACED = -1;

export type KeyOf = (path: string, sizeBytes: number, seed: number) => number;

function avalanche(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return (twice ^ (twice >>> 16)) >>> 0;
}

/** Part of the stored format: any change needs a new version. */
const objectKey: KeyOf = (path, sizeBytes, seed) => {
  let low = avalanche(avalanche(seed + 1) ^ (sizeBytes % 2 ** 32));
  let high = avalanche(avalanche(~seed) ^ Math.floor(sizeBytes / 2 ** 32));
  for (let at = 0; at < path.length; at++) {
    low = Math.imul(low ^ path.charCodeAt(at), 0x9e3779b1);
    high = Math.imul(high + (low >>> 7), 0x27d4eb2f);
    high ^= high >>> 13;
    low = ((low << 15) | (low >>> 17)) ^ high;
  }
  high = avalanche(high ^ avalanche(low + path.length));
  return (high >>> 12) * 2 ** 32 + avalanche(low + high);
};

function keysOf({ paths, sizeBytes }: Catalog, seed: number, keyOf: KeyOf): Float64Array {
  const keys = new Float64Array(sizeBytes.length);
  for (let object = 0; object < keys.length; object++) keys[object] = keyOf(paths[object], sizeBytes[object], seed);
  return keys;
}

/** Each key's place among the sorted ones, or -1. Hashes are evenly spread, so a key's size tells where to look. */
function ranksOf(keys: Float64Array, sorted: Float64Array): Int32Array {
  const scale = sorted.length / 2 ** KEY_BITS;
  const firstAt = new Uint32Array(sorted.length + 2);
  for (let rank = 0; rank < sorted.length; rank++) firstAt[Math.floor(sorted[rank] * scale) + 1]++;
  for (let slot = 1; slot < firstAt.length; slot++) firstAt[slot] += firstAt[slot - 1];
  const ranks = new Int32Array(keys.length);
  for (let at = 0; at < keys.length; at++) {
    const slot = Math.floor(keys[at] * scale);
    let [low, high] = [firstAt[slot], firstAt[slot + 1]];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (sorted[middle] < keys[at]) low = middle + 1;
      else high = middle;
    }
    ranks[at] = sorted[low] === keys[at] ? low : -1;
  }
  return ranks;
}

function encode(numbers: Float64Array): string {
  const bytes = Buffer.allocUnsafe(numbers.length * MAX_VARINT_BYTES);
  let length = 0;
  for (let at = 0; at < numbers.length; at++) {
    let rest = numbers[at];
    for (; rest >= 128; rest = Math.floor(rest / 128)) bytes[length++] = 128 + rest - 128 * Math.floor(rest / 128);
    bytes[length++] = rest;
  }
  return bytes.toString('base64', 0, length);
}

function decode(text: string): Float64Array {
  const bytes = Buffer.from(text, 'base64');
  let count = 0;
  for (let at = 0; at < bytes.length; at++) if (bytes[at] < 128) count++;
  if (bytes[bytes.length - 1] >= 128) throw damaged();
  const numbers = new Float64Array(count);
  for (let at = 0, next = 0, scale = 1; at < bytes.length; at++) {
    numbers[next] += (bytes[at] & 127) * scale;
    scale = bytes[at] < 128 ? 1 : scale * 128;
    if (bytes[at] < 128) next++;
  }
  return numbers;
}

function damaged(): UserError {
  return new UserError("The previous plan's placement is damaged. Use the plan file as `edgeplan plan` wrote it.");
}

/** `setOf` gives each object's index in `holderSets`. Where two objects share a key, the next seed is tried. */
export function packPlacement(
  catalog: Catalog,
  holderSets: string[][],
  setOf: ArrayLike<number>,
  keyOf = objectKey,
): PackedPlacement {
  for (let seed = 0; seed < 64; seed++) {
    const keys = keysOf(catalog, seed, keyOf);
    const sorted = keys.toSorted();
    if (sorted.some((key, rank) => rank > 0 && key === sorted[rank - 1])) continue;
    const numbers = new Float64Array(2 + 2 * keys.length);
    numbers.set([FORMAT_VERSION, seed]);
    ranksOf(keys, sorted).forEach((rank, object) => {
      numbers[2 + 2 * rank] = keys[object] - (rank > 0 ? sorted[rank - 1] : 0);
      numbers[3 + 2 * rank] = setOf[object];
    });
    return { holderSets, objects: encode(numbers) };
  }
  throw new Error('The catalog lists an object twice.');
}

function parse(packed: PackedPlacement): { seed: number; sorted: Float64Array; setAt(rank: number): number } {
  const numbers = decode(packed.objects);
  if (numbers.length < 2) throw damaged();
  const [version, seed] = numbers;
  if (version !== FORMAT_VERSION) {
    throw new UserError(
      `The previous plan's placement has format ${version}, not ${FORMAT_VERSION}. Upgrade edgeplan.`,
    );
  }
  const sorted = new Float64Array((numbers.length >>> 1) - 1);
  for (let rank = 0; rank < sorted.length; rank++) {
    sorted[rank] = (rank > 0 ? sorted[rank - 1] : 0) + numbers[2 + 2 * rank];
    if (numbers[3 + 2 * rank] >= packed.holderSets.length) throw damaged();
  }
  if (numbers.length % 2 !== 0) throw damaged();
  return { seed, sorted, setAt: (rank) => numbers[3 + 2 * rank] };
}

/** For each object of `catalog`, its index in `packed.holderSets`, or `NOT_PLACED`. */
export function unpackPlacement(packed: PackedPlacement, catalog: Catalog, keyOf = objectKey): Int32Array {
  const { seed, sorted, setAt } = parse(packed);
  const ranks = ranksOf(keysOf(catalog, seed, keyOf), sorted);
  const claims = new Uint32Array(sorted.length);
  for (const rank of ranks) if (rank >= 0) claims[rank]++;
  // A new object may share an old one's key. Both then count as new, which can only overstate what must be copied.
  return ranks.map((rank) => (claims[rank] === 1 ? setAt(rank) : NOT_PLACED));
}

/** Adds the sizes of the catalog that `packed` was made from. */
export function withSizes(packed: PackedPlacement, catalog: Catalog): PackedPlacement {
  const { seed, sorted } = parse(packed);
  const sizes = new Float64Array(sorted.length);
  ranksOf(keysOf(catalog, seed, objectKey), sorted).forEach((rank, object) => {
    sizes[rank] = catalog.sizeBytes[object];
  });
  return { ...packed, sizes: encode(sizes) };
}

/** The bytes that `after` stores where `before` does not. Undefined where the two cannot be matched object by object. */
export function bytesToCopy(before: PackedPlacement, after: PackedPlacement): number | undefined {
  const [old, next] = [parse(before), parse(after)];
  if (after.sizes === undefined || old.seed !== next.seed) return undefined;
  const sizes = decode(after.sizes);
  if (sizes.length !== next.sorted.length) throw damaged();
  return ranksOf(next.sorted, old.sorted).reduce((bytes, oldRank, rank) => {
    const had = oldRank < 0 ? [] : before.holderSets[old.setAt(oldRank)];
    return bytes + sizes[rank] * after.holderSets[next.setAt(rank)].filter((site) => !had.includes(site)).length;
  }, 0);
}

/**
 * Where each object's misses go. A choice has a number for each site of the plan as an entry: 0 for the nearest holder,
 * 1 + 2n for the fastest route to the object's nth holder, and 2 + 2n for the direct link to it.
 */
export interface ObjectRoutes {
  choices: number[][];
  /** By object: an index of `choices`, or `NOT_PLACED`. */
  choiceOf: Int32Array;
}

/** Adds routes as varints: the number of sites and of choices, the choices, then each object's in the order of their keys. */
export function withRoutes(
  packed: PackedPlacement,
  catalog: Catalog,
  { choices, choiceOf }: ObjectRoutes,
): PackedPlacement {
  if (choices.every((choice) => choice.every((route) => route === 0))) return packed;
  const { seed, sorted } = parse(packed);
  const head = [choices[0].length, choices.length, ...choices.flat()];
  const numbers = new Float64Array(head.length + sorted.length);
  numbers.set(head);
  ranksOf(keysOf(catalog, seed, objectKey), sorted).forEach((rank, object) => {
    numbers[head.length + rank] = choiceOf[object];
  });
  return { ...packed, routes: encode(numbers) };
}

export function unpackRoutes(packed: PackedPlacement, catalog: Catalog): ObjectRoutes | undefined {
  if (packed.routes === undefined) return undefined;
  const { seed, sorted } = parse(packed);
  const numbers = decode(packed.routes);
  const [sites, count] = numbers;
  const first = 2 + sites * count;
  if (numbers.length !== first + sorted.length || numbers.some((choice, at) => at >= first && choice >= count)) {
    throw damaged();
  }
  return {
    choices: Array.from({ length: count }, (_, choice) => [
      ...numbers.subarray(2 + choice * sites, 2 + (choice + 1) * sites),
    ]),
    choiceOf: ranksOf(keysOf(catalog, seed, objectKey), sorted).map((rank) =>
      rank < 0 ? NOT_PLACED : numbers[first + rank],
    ),
  };
}
