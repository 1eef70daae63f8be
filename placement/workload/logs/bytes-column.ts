/** Which of the bare numbers after a line's status is the bytes sent. Users log durations and request sizes there too. */
import { sum } from '../../../base/numbers.js';

/** A response's headers, or a whole request, are smaller than this. */
const HEADER_BYTES = 2000;
const REQUEST_BYTES = 16_384;

/** A GET that was answered 200. */
export interface Download {
  path: string;
  numbers: readonly number[];
  /** From the catalog. */
  sizeBytes?: number;
}

/**
 * The first number, as the common format has it, unless another behaves more like bytes. Undefined where the lines
 * cannot tell. The bytes are the same each time that an object is sent, and differ from object to object.
 * `bodiless` has the numbers of the HEADs and the 304s.
 */
export function bytesColumn(
  downloads: readonly Download[],
  bodiless: readonly (readonly number[])[],
): number | undefined {
  const count = Math.min(...downloads.map(({ numbers }) => numbers.length));
  if (downloads.length === 0 || count < 2) return 0;
  const columns = Array.from({ length: count }, (_, index) => describe(downloads, index));
  const [first] = columns;
  // The first number cannot be the bytes if it is as large where nothing was sent, and another is then 0.
  const isBlind = bodiless.length > 0 && bodiless.every((numbers) => numbers[0] >= 0.9 * first.largest);
  const zeroed = columns.filter(
    ({ index, mean, isSteady }) => isSteady && mean > 0 && bodiless.every((numbers) => numbers[index] === 0),
  );
  if (isBlind && zeroed.length === 1) return zeroed[0].index;

  const others = columns.slice(1).filter((column) => {
    const isLarger = column.mean > first.mean + HEADER_BYTES;
    return column.isSteady && (isLarger || (column.isProven && !first.isSteady));
  });
  if (others.length === 0) return 0;

  const candidates = [first, ...others];
  const bySize = candidates.find(({ isAsCatalog }) => isAsCatalog);
  if (bySize) return bySize.index;
  if (first.isSteady && first.largest > REQUEST_BYTES) return 0;
  const proven = candidates.filter(({ isProven }) => isProven);
  return proven.length === 1 ? proven[0].index : undefined;
}

interface Behaviour {
  index: number;
  mean: number;
  largest: number;
  /** No contradiction: most objects that come again have their number again. */
  isSteady: boolean;
  /** Steady for objects that do come again, and unlike between objects. */
  isProven: boolean;
  isAsCatalog: boolean;
}

function describe(downloads: readonly Download[], index: number): Behaviour {
  const values = downloads.map(({ numbers }) => numbers[index]);
  const before = new Map<string, number>();
  const repeats: boolean[] = [];
  const sized: boolean[] = [];
  for (const [at, { path, sizeBytes }] of downloads.entries()) {
    const [value, last] = [values[at], before.get(path)];
    if (last !== undefined) repeats.push(Math.abs(value - last) <= last / 100);
    if (sizeBytes !== undefined) sized.push(value >= sizeBytes && value <= sizeBytes + HEADER_BYTES);
    before.set(path, value);
  }
  const isMost = (answers: boolean[]): boolean => answers.filter(Boolean).length > answers.length / 2;
  const largest = Math.max(...values);
  return {
    index,
    mean: sum(values) / values.length,
    largest,
    isSteady: repeats.length === 0 || isMost(repeats),
    isProven: isMost(repeats) && largest > 2 * Math.min(...values),
    isAsCatalog: isMost(sized),
  };
}
