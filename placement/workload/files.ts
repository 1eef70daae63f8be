import { realpathSync, statSync } from 'node:fs';
import { glob, isDynamicPattern } from 'tinyglobby';
import { UserError } from '../../base/errors.js';
import { displayPath, unreadable } from '../../base/text-file.js';

export interface FoundFile {
  file: string;
  /** Named outright, not met in a folder or by a glob, where other files may lie too. */
  isNamed: boolean;
}

/** The files that these paths, folders and globs stand for, each once. Dot files count only when named. */
export async function findFiles(paths: readonly string[]): Promise<FoundFile[]> {
  const byIdentity = new Map<string, FoundFile>();
  for (const path of paths) {
    for (const found of await expand(path)) {
      const identity = statSync(found.file).isFile() ? realpathSync(found.file) : found.file;
      if (found.isNamed || !byIdentity.has(identity)) byIdentity.set(identity, found);
    }
  }
  return [...byIdentity.values()];
}

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

async function expand(path: string): Promise<FoundFile[]> {
  let [folder, pattern] = [path, '**'];
  try {
    if (!statSync(path).isDirectory()) return [{ file: path, isNamed: true }];
  } catch (error) {
    [folder, pattern] = splitGlob(path);
    if (!isDynamicPattern(pattern)) throw unreadable(path, 'the file', error);
  }
  const files = await glob(pattern, { cwd: folder, absolute: true });
  if (files.length === 0) throw new UserError(`There are no files at ${displayPath(path)}. Check the path.`);
  return files.sort().map((file) => ({ file, isNamed: false }));
}

/** The pattern starts after the last folder that exists, so brackets in a project's own path are not part of it. */
function splitGlob(path: string): [folder: string, pattern: string] {
  const parts = path.split(/[\\/]/);
  let fixed = 0;
  while (fixed < parts.length - 1 && isFolder(`${parts.slice(0, fixed + 1).join('/')}/`)) fixed++;
  return [fixed === 0 ? '.' : `${parts.slice(0, fixed).join('/')}/`, parts.slice(fixed).join('/')];
}
