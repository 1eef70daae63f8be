import { createReadStream, realpathSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { glob, isDynamicPattern } from 'tinyglobby';
import { UserError } from '../../base/errors.js';
import { displayPath, unreadable } from '../../base/text-file.js';
import { UnknownFormatError, withInput } from './formats/detect.js';
import { Findings } from './formats/findings.js';
import type { Input } from './formats/input.js';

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

/** A folder of logs often holds an error log or a README too, so a file that was not named may be of another kind. */
export async function forEachInput(
  files: readonly FoundFile[],
  notes: Set<string>,
  isWanted: (input: Input) => boolean,
  use: (input: Input) => Promise<void>,
): Promise<void> {
  const others = new Findings();
  const names = new Set(files.map(({ file }) => file));
  for (const { file, isNamed } of files) {
    const maySkip = !isNamed && others.total < files.length - 1;
    const skip = (reason = 'of another kind'): void => others.add(reason, basename(file));
    if (file.endsWith('.gz') && names.has(file.slice(0, -3)) && (await unpacksTo(file, file.slice(0, -3)))) {
      skip('whose unpacked copy is read');
      continue;
    }
    try {
      await withInput(file, async (input) => {
        if (input.kind === 'empty') skip('with no content');
        else if (maySkip && !isWanted(input)) skip();
        else await use(input);
      });
    } catch (error) {
      if (!maySkip || !(error instanceof UnknownFormatError)) throw error;
      skip();
    }
  }
  if (others.total > 0) notes.add(`Skipped ${others.describe('file')}.`);
}

/** `gunzip -k` leaves both. A gzip file ends with the size of its content, modulo 2³². */
async function unpacksTo(packed: string, plain: string): Promise<boolean> {
  const end = await buffer(createReadStream(packed, { start: Math.max(0, statSync(packed).size - 4) })).catch(
    () => undefined,
  );
  return end?.length === 4 && end.readUInt32LE() === statSync(plain).size % 2 ** 32;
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
