/** The library: from a catalog file, or from a listing of the origin. */
import { parseBucketUrl } from '../../base/buckets.js';
import { UserError } from '../../base/errors.js';
import { formatCount, plural } from '../../base/format.js';
import { displayPath } from '../../base/text-file.js';
import { configError, configPath } from '../config/load.js';
import type { LoadedConfig } from '../config/schema.js';
import { detect } from './detect.js';
import { findFiles, isFolder } from './files.js';
import { removeFolderTotals } from './folder-totals.js';
import { Findings } from './formats/findings.js';
import type { Input, Remarks } from './formats/input.js';
import { OVER_PATH_LIMIT, PATH_LIMIT, typedPath } from './formats/paths.js';
import { detach, lineError, sourcesOf } from './formats/source.js';
import { listContent, listOrigin } from './origin.js';
import { Selection } from './selection.js';
import { mayNameClass, StorageClasses } from './storage-classes.js';
import type { Catalog, OriginObject } from './types.js';

/** Undefined where the config names neither a catalog nor an origin. */
export async function loadCatalog(
  loaded: LoadedConfig,
  origin: readonly OriginObject[] | undefined,
  notes: Set<string>,
): Promise<Catalog | undefined> {
  const { catalog: named, origin: settings } = loaded.config;
  if (named === undefined) {
    if (!origin && settings.path === undefined) return undefined;
    const objects = origin ?? (await listOrigin(loaded, notes));
    return catalogOf(loaded, sizesOf(objects), classesOf(loaded, objects));
  }
  const isContent = parseBucketUrl(named) || isFolder(configPath(loaded, named));
  const objects = isContent ? await listContent(loaded, 'catalog', named, notes) : undefined;
  const classes = classesOf(loaded, objects ?? []);
  const sizes = objects ? sizesOf(objects) : await readFiles(loaded, named, notes, classes);
  if (sizes.size === 0) throw configError(loaded, ['catalog'], `The catalog ${named} is empty: it names no objects.`);
  if (!origin) return catalogOf(loaded, sizes, classes);
  return catalogOf(loaded, asAtOrigin(loaded, sizes, sizesOf(origin), notes), classesOf(loaded, origin));
}

function catalogOf(loaded: LoadedConfig, sizes: ReadonlyMap<string, number>, classes: StorageClasses): Catalog {
  const paths = [...sizes.keys()];
  // A listing comes sorted, which spares looking each size up.
  const isSorted = paths.every((path, index) => index === 0 || paths[index - 1] < path);
  const sizeBytes = new Float64Array(isSorted ? [...sizes.values()] : paths.sort().map((path) => sizes.get(path) ?? 0));
  const storageClass = classes.byObject(loaded, paths);
  return { paths, sizeBytes, ...(storageClass && { storageClass }) };
}

function classesOf(loaded: LoadedConfig, objects: readonly OriginObject[]): StorageClasses {
  const classes = new StorageClasses();
  // A restored copy lasts long enough to be copied, but not to be served from.
  for (const { path, storageClass, isRestored } of objects) {
    classes.set(path, isRestored && !loaded.config.origin.serve ? 'STANDARD' : storageClass);
  }
  return classes;
}

function sizesOf(objects: readonly OriginObject[]): Map<string, number> {
  return new Map(objects.map(({ path, sizeBytes }) => [path, sizeBytes]));
}

async function readFiles(
  loaded: LoadedConfig,
  named: string,
  notes: Set<string>,
  classes: StorageClasses,
): Promise<Map<string, number>> {
  const sizes = new Map<string, number>();
  const skipped = new Findings();
  const files = await findFiles([configPath(loaded, named)]).catch((error: Error) => {
    throw configError(loaded, ['catalog'], error.message);
  });
  let wholeKeys = true;
  for (const { file } of files) {
    for await (const source of sourcesOf(file)) {
      const input = await detect(source);
      wholeKeys &&= input.kind === 'listing';
      await readObjects(input, sizes, { skipped, notes }, classes);
    }
  }
  const prefix = wholeKeys ? parseBucketUrl(loaded.config.origin.path ?? '')?.prefix : undefined;
  const kept = prefix ? under(prefix, sizes, skipped) : sizes;
  if (prefix && kept !== sizes) classes.prefix = prefix;
  if (skipped.total > 0) notes.add(`Skipped ${skipped.describe('catalog row')}.`);
  const selection = new Selection(loaded.config.origin);
  const listed = kept.size;
  for (const path of kept.keys()) if (!selection.takes(path)) kept.delete(path);
  const note = selection.note();
  if (note && listed > 0 && kept.size === 0)
    throw configError(loaded, ['origin'], `Nothing is left to publish. ${note}`);
  if (note) notes.add(note);
  return kept;
}

/** Adds the objects of a listing or a table to `sizes`. */
export async function readObjects(
  input: Input,
  sizes: Map<string, number>,
  remarks: Remarks,
  classes?: StorageClasses,
): Promise<void> {
  const { source } = input;
  const add = (path: string, sizeBytes: number | undefined, line: number, storageClass?: string): void => {
    if (path.length > PATH_LIMIT) throw lineError(source, line, `this path is ${OVER_PATH_LIMIT}.`);
    if (storageClass && !mayNameClass(storageClass)) {
      throw lineError(
        source,
        line,
        `"${storageClass.slice(0, 80)}" is not a storage class. Write one such as STANDARD_IA.`,
      );
    }
    const known = sizes.get(path);
    if (path === '' || path.endsWith('/')) remarks.skipped.add('for a folder');
    else if (path.startsWith('/')) remarks.skipped.add('for a key that starts with a slash', path);
    else if (sizeBytes === undefined)
      throw lineError(source, line, `"${path}" has no size. Add it, or remove the row.`);
    else if (known === undefined) {
      const own = detach(path);
      sizes.set(own, sizeBytes);
      classes?.set(own, storageClass);
    } else if (known === sizeBytes) remarks.skipped.add('for an object listed before', path);
    else
      throw lineError(
        source,
        line,
        `"${path}" is listed twice, with the sizes ${known} and ${sizeBytes}. Keep one row.`,
      );
  };

  if (input.kind === 'empty') return;
  if (input.kind === 'listing') return input.read(add, remarks);
  const name = displayPath(source.file);
  if (input.kind === 'log') throw new UserError(`${name} is an access log, not a catalog. Name it under demand.`);
  const { path, size, bytes, requests, names } = input.columns;
  if (!path || !(size || (bytes && !requests))) {
    throw new UserError(
      `${name} has no ${path ? 'size' : 'path'} column, only ${names.join(', ')}. A catalog needs both.`,
    );
  }
  const measure = size ? 'size' : 'bytes';
  await input.read([measure], (row) => add(typedPath(row.path), row[measure], row.line, row.storageClass), remarks);
  removeFolderTotals(sizes, remarks.skipped);
}

/** A listing of a bucket has whole keys, and an object's path starts after the origin's prefix. */
function under(prefix: string, sizes: Map<string, number>, skipped: Findings): Map<string, number> {
  const kept = new Map<string, number>();
  for (const [key, sizeBytes] of sizes) if (key.startsWith(prefix)) kept.set(key.slice(prefix.length), sizeBytes);
  if (kept.size === 0) return sizes;
  if (kept.size < sizes.size) skipped.add(`outside the origin's prefix ${prefix}`, undefined, sizes.size - kept.size);
  return kept;
}

/** A plan for objects that the origin cannot supply must not start to deploy. */
function asAtOrigin(
  loaded: LoadedConfig,
  sizes: Map<string, number>,
  origin: ReadonlyMap<string, number>,
  notes: Set<string>,
): Map<string, number> {
  const wrong = new Findings();
  for (const [path, sizeBytes] of sizes) {
    const actual = origin.get(path);
    if (actual === undefined) wrong.add('missing there', path);
    else if (actual !== sizeBytes) wrong.add('of another size', `${path} has ${actual} bytes, not ${sizeBytes}`);
  }
  if (wrong.total > 0) {
    const wayOut = 'Bring the catalog up to date, or remove the catalog key to deploy all that is at the origin.';
    const problem = `${loaded.config.catalog} differs from the origin in ${wrong.describe('object')}`;
    throw configError(loaded, ['catalog'], `${problem}. ${wayOut}`);
  }
  if (origin.size > sizes.size) {
    const left = `${formatCount(origin.size - sizes.size)} of the origin's ${plural(origin.size, 'object')}`;
    notes.add(`The catalog leaves out ${left}. Only what it names is deployed.`);
  }
  return sizes;
}
