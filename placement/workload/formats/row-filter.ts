/** The rows of a table that stand for no object, or for no download. */
import { plainName } from './records.js';
import type { Cell } from './row-numbers.js';

const YES = /^(true|yes|1)$/i;

const RULES: readonly (readonly [column: RegExp, value: RegExp, reason: string])[] = [
  [/^(is)?deletemarker$/, YES, 'for a delete marker'],
  [/^is(latest|current)(version)?$/, /^(false|no|0)$/i, 'for an old version'],
  // Cloud Storage gives this time only for a version that is no longer live.
  [/^(timedeleted|noncurrenttime)$/, /^\d/, 'for an old version'],
  [/^is(dir|directory|folder)$/, YES, 'for a folder'],
  [/^(type|kind)$/, /^(d|dir|directory|folder|prefix)$/i, 'for a folder'],
  [
    /^(http|request|cs|clientrequest)?(method|verb)$/,
    /^(HEAD|POST|PUT|DELETE|OPTIONS|PATCH|PROPFIND|PURGE)$/i,
    'of a method other than GET',
  ],
];

/** Gives the reason to leave a row out, where there is one. */
export function rowFilter(names: readonly string[]): (cells: readonly Cell[]) => string | undefined {
  const rules = RULES.flatMap(([column, value, reason]) => {
    const index = names.findIndex((name) => column.test(plainName(name)));
    return index < 0 ? [] : [{ index, value, reason }];
  });
  if (rules.length === 0) return () => undefined;
  return (cells) => rules.find(({ index, value }) => value.test(String(cells[index] ?? '')))?.reason;
}
