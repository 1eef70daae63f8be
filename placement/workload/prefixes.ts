/** Finds the folders that URLs have before an object's path, or that objects have before a URL's. */
import { plural, printable } from '../../base/format.js';
import type { PathIndex } from './path-index.js';

const MOST_PREFIXES = 8;

interface Candidate {
  prefix: string;
  /** Whether the prefix is in the URL, and not in the catalog. */
  isInUrl: boolean;
  matches: Map<string, number>;
}

/**
 * Matches paths that are not in the catalog as written. One coincidence of names must not move demand to the wrong
 * object, so a prefix counts only if it explains more paths than matched as written, or two and half of those left.
 */
export function matchByPrefix(
  paths: readonly string[],
  catalog: PathIndex,
  matchedCount: number,
  notes: Set<string>,
): Map<string, number> {
  const found = new Map<string, number>();
  let candidates = paths.length > 0 ? findCandidates(new Set(paths), catalog) : [];
  for (let round = 0; round < MOST_PREFIXES && candidates.length > 0; round++) {
    const [best, second] = candidates.sort(byMerit);
    const count = best.matches.size;
    if (count <= matchedCount + found.size && (count < 2 || count * 2 < paths.length - found.size)) break;
    const isTie = second?.matches.size === count && [...best.matches.keys()].every((path) => second.matches.has(path));
    if (isTie && !best.isInUrl) {
      const choices = `"${best.prefix}" or under "${second.prefix}"`;
      notes.add(printable(`The demand's paths could be under ${choices} in the catalog, so they were not matched.`));
      break;
    }
    const change = best.isInUrl ? `taking "/${best.prefix}" off` : `putting "${best.prefix}" before`;
    notes.add(printable(`Matched ${plural(count, 'path')} to the catalog by ${change} each.`));
    for (const [path, object] of best.matches) found.set(path, object);
    candidates = candidates.filter(({ matches }) => {
      for (const path of matches.keys()) if (found.has(path)) matches.delete(path);
      return matches.size > 0;
    });
  }
  return found;
}

function findCandidates(paths: ReadonlySet<string>, catalog: PathIndex): Candidate[] {
  const candidates = new Map<string, Candidate>();
  const add = (prefix: string, isInUrl: boolean, path: string, object: number): void => {
    const key = `${isInUrl} ${prefix}`;
    if (!candidates.has(key)) candidates.set(key, { prefix, isInUrl, matches: new Map() });
    candidates.get(key)?.matches.set(path, object);
  };
  for (const path of paths) {
    for (const [prefix, rest] of splits(path)) {
      const object = catalog.get(rest);
      if (object !== undefined) add(prefix, true, path, object);
    }
  }
  for (const [object, path] of catalog.paths.entries()) {
    for (const [prefix, rest] of splits(path)) if (paths.has(rest)) add(prefix, false, rest, object);
  }
  return [...candidates.values()];
}

function* splits(path: string): Generator<[prefix: string, rest: string]> {
  for (let at = path.indexOf('/'); at >= 0; at = path.indexOf('/', at + 1)) {
    yield [path.slice(0, at + 1), path.slice(at + 1)];
  }
}

function byMerit(a: Candidate, b: Candidate): number {
  return b.matches.size - a.matches.size || Number(b.isInUrl) - Number(a.isInUrl) || (a.prefix < b.prefix ? -1 : 1);
}
