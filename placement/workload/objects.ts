/** From the paths in demand files to objects: those of the catalog, or with no catalog, those that the demand names. */
import { sum } from '../../base/numbers.js';
import type { Spelling } from './formats/input.js';
import { objectPath, otherPaths } from './formats/paths.js';
import { detach } from './formats/source.js';
import { PathIndex } from './path-index.js';
import { matchByPrefix } from './prefixes.js';
import type { Catalog } from './types.js';

export const UNMATCHED = -1;
export const NOT_IN_CATALOG = 'for a path that is not in the catalog';

/** Demand is tallied by slot while it is read, because only all of it shows which object a slot is. */
export interface ObjectIndex {
  slotOf(text: string, spelling: Spelling): number;
  /** What a row or a response shows of an object's size: the size itself, or a figure that it is near or above. */
  seeSize(slot: number, sizeBytes: number, isExact: boolean): void;
  /** The size of a URL's object, where there is a catalog and it has the path. */
  sizeOf?(url: string): number | undefined;
  settle(notes: Set<string>): SettledObjects;
}

export interface SettledObjects {
  catalog: Catalog;
  objectOf(slot: number): number;
  pathOf(slot: number): string;
}

/** Takes `traffic.prefix` off a path. A URL outside the prefix is for something else; a typed path may lack it. */
function prefixRemover(written: string | undefined): (path: string, spelling: Spelling) => string | undefined {
  const prefix = objectPath(`${written ?? ''}/`.replace(/\/+$/, '/'), 'url').replace(/index\.html$/, '');
  return (path, spelling) => {
    if (prefix === '' || spelling === 'exact') return path;
    return path.startsWith(prefix) ? path.slice(prefix.length) : spelling === 'typed' ? path : undefined;
  };
}

/** Memory follows the catalog: a path that is not in it is kept only if a prefix could explain it. */
export function knownObjects(catalog: Catalog, prefix: string | undefined): ObjectIndex {
  const { paths } = catalog;
  const withoutPrefix = prefixRemover(prefix);
  const byPath = new PathIndex(paths);
  const isMatched = new Uint8Array(paths.length);
  const pending = new Map<string, number>();
  // Room for a few prefixes, but not for a new one in every URL.
  const mostPending = 4 * paths.length + 100_000;
  let byFolded: Map<string, number> | undefined;
  let fileNames: Set<string> | undefined;

  /** In any letter case and Unicode form, where only one object is meant. */
  function findFolded(path: string): number | undefined {
    if (!byFolded) {
      byFolded = new Map();
      for (const [object, known] of paths.entries()) {
        const key = fold(known);
        if (key !== known) byFolded.set(key, byFolded.has(key) || byPath.get(key) !== undefined ? UNMATCHED : object);
      }
    }
    const object = byFolded.get(fold(path)) ?? byPath.get(fold(path));
    return object === UNMATCHED ? undefined : object;
  }

  function hold(candidates: readonly string[]): number {
    fileNames ??= new Set(paths.map(fileName));
    const path = candidates.find((candidate) => fileNames?.has(fileName(candidate)));
    if (path === undefined) return UNMATCHED;
    if (!pending.has(path) && pending.size < mostPending) pending.set(detach(path), paths.length + pending.size);
    return pending.get(path) ?? UNMATCHED;
  }

  let last = { text: '', spelling: '', object: UNMATCHED };

  return {
    slotOf(text, spelling) {
      // A table often has a path's places one after another.
      if (text === last.text && spelling === last.spelling) return last.object;
      const likeliest = objectPath(text, spelling);
      let object = byPath.get(withoutPrefix(likeliest, spelling) ?? '');
      if (object === undefined) {
        const spellings = new Set([likeliest, ...otherPaths(text, spelling)]);
        const candidates = [...spellings].flatMap((path) => withoutPrefix(path, spelling) ?? []);
        for (const path of candidates) object ??= byPath.get(path);
        for (const path of candidates) object ??= findFolded(path);
        if (object === undefined) return prefix === undefined && spelling !== 'exact' ? hold(candidates) : UNMATCHED;
      }
      isMatched[object] = 1;
      last = { text, spelling, object };
      return object;
    },
    seeSize() {},
    sizeOf: (url) => catalog.sizeBytes[byPath.get(withoutPrefix(objectPath(url, 'url'), 'url') ?? '') ?? UNMATCHED],
    settle(notes) {
      const held = [...pending.keys()];
      const found = matchByPrefix(held, byPath, sum(isMatched), notes);
      return {
        catalog,
        objectOf: (slot) => (slot < paths.length ? slot : (found.get(held[slot - paths.length]) ?? UNMATCHED)),
        pathOf: (slot) => paths[slot] ?? held[slot - paths.length],
      };
    },
  };
}

/** Each path is an object, as large as the log says, or else as its largest response. */
export function inferredObjects(prefix: string | undefined): ObjectIndex {
  const withoutPrefix = prefixRemover(prefix);
  const slots = new Map<string, number>();
  const exactSizes: number[] = [];
  const seenSizes: number[] = [];

  return {
    slotOf(text, spelling) {
      const path = withoutPrefix(objectPath(text, spelling), spelling);
      if (path === undefined) return UNMATCHED;
      const known = slots.get(path);
      if (known !== undefined) return known;
      slots.set(detach(path), slots.size);
      exactSizes.push(-1);
      seenSizes.push(0);
      return slots.size - 1;
    },
    seeSize(slot, sizeBytes, isExact) {
      const sizes = isExact ? exactSizes : seenSizes;
      if (sizeBytes > sizes[slot]) sizes[slot] = sizeBytes;
    },
    settle(notes) {
      const paths = [...slots.keys()];
      const catalog = { paths: paths.toSorted(), sizeBytes: new Float64Array(paths.length) };
      const objects = new Int32Array(paths.length);
      catalog.paths.forEach((path, object) => {
        const slot = slots.get(path) ?? 0;
        objects[slot] = object;
        catalog.sizeBytes[object] = exactSizes[slot] < 0 ? seenSizes[slot] : exactSizes[slot];
      });
      const caveat = exactSizes.includes(-1) ? ', each as large as its largest response' : '';
      notes.add(
        `With no catalog, the library is what the demand names${caveat}. Objects that no one asked for are missing.`,
      );
      return { catalog, objectOf: (slot) => objects[slot], pathOf: (slot) => paths[slot] };
    },
  };
}

function fold(path: string): string {
  return path.normalize().toLowerCase();
}

function fileName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}
