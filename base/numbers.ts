export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let index = 0; index < values.length; index++) total += values[index];
  return total;
}

export function sumOf<T>(values: Iterable<T>, amountOf: (value: T) => number): number {
  let total = 0;
  for (const value of values) total += amountOf(value);
  return total;
}

/** The first of the values with the least key; undefined where there are none. */
export function leastBy<T>(values: Iterable<T>, keyOf: (value: T) => number): T | undefined {
  let best: { value: T; key: number } | undefined;
  for (const value of values) {
    const key = keyOf(value);
    if (!best || key < best.key) best = { value, key };
  }
  return best?.value;
}

/** 0, 1, … up to but not including `length`. */
export function range(length: number): number[] {
  // Many times as fast as `Array.from`.
  const numbers: number[] = [];
  for (let number = 0; number < length; number++) numbers.push(number);
  return numbers;
}

/** The values that share a key, in the order in which each key first comes. */
export function groupBy<T>(values: Iterable<T>, keyOf: (value: T) => string | number): T[][] {
  const groups = new Map<string | number, T[]>();
  for (const value of values) groups.get(keyOf(value))?.push(value) ?? groups.set(keyOf(value), [value]);
  return [...groups.values()];
}
