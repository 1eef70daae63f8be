/** Runs rivals in turn, so that a machine whose speed drifts treats them alike. */

/** Each one's results, in order. One that is undefined or false is left out, and has none. */
export async function inTurns<Name extends string, Result>(
  rounds: number,
  entrants: Record<Name, (() => Promise<Result>) | undefined | false | ''>,
): Promise<Record<Name, Result[]>> {
  const names = Object.keys(entrants) as Name[];
  const results = Object.fromEntries(names.map((name) => [name, [] as Result[]])) as Record<Name, Result[]>;
  for (let round = 0; round < rounds; round++) {
    for (const name of names) {
      const run = entrants[name];
      if (run) results[name].push(await run());
    }
  }
  return results;
}

/** The lower one where there are two. */
export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) / 2)];
}

/** The ratio of each pair, and their median. */
export function ratiosOf(ours: readonly number[], theirs: readonly number[]): { median: number; text: string } {
  const ratios = theirs.map((value, index) => ours[index] / value);
  const range = ratios.length > 1 ? ` (${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)})` : '';
  return { median: median(ratios), text: `**${median(ratios).toFixed(2)}**${range}` };
}
