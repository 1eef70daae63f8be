import { statSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Readable } from 'node:stream';
import { codeOf, messageOf, UserError } from '../../base/errors.js';
import { walkFolder } from '../folder/walk.js';
import { quoteName } from '../store/names.js';
import type { ByteRange, ContentStore, StoredObject } from '../store/store.js';

const PROBLEMS: Record<string, string | undefined> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'it is neither a plain file nor a folder',
  EACCES: 'you may not read it',
};

/**
 * Something to send: a file, anything that can be read as a stream, or chunks. A stream that breaks is reopened with a
 * range. Chunks must add up to its size, and may lie in `buffer`, as `SourceReader` describes.
 */
export type SourceObject = {
  /** Its name at the receiver. */
  name: string;
  sizeBytes: number;
  /** Lower-case hex. Where it is known, an unchanged object is never read, and one that differs is not stored. */
  sha256?: string;
  /** The name at the receiver of an earlier version, whose unchanged blocks are then not sent. Default: `name`. */
  earlier?: string;
  /** What messages call it. Default: `name`. */
  label?: string;
} & ({ file: string } | { open: OpenStream } | { chunks(buffer: Buffer, signal: AbortSignal): AsyncGenerator<Buffer> });

export type OpenStream = (range?: ByteRange) => Promise<Readable>;

/** An object of a store, under its own name. */
export function sourceIn(store: ContentStore, object: StoredObject): SourceObject {
  return { ...object, open: (range?: ByteRange) => store.read(object.name, range) };
}

/** A file under its own name, or the files in a folder. `ignored` is what a folder holds that is no plain file. */
export function pathSources(path: string): { objects: SourceObject[]; ignored: string[] } {
  const source = (name: string, file: string): SourceObject => ({ name, sizeBytes: statSync(file).size, file });
  try {
    if (statSync(path).isFile()) return { objects: [source(basename(path), path)], ignored: [] };
    const { files, others } = walkFolder(path);
    return { objects: files.map((name) => source(name, join(path, name))), ignored: others };
  } catch (error) {
    const where = (error as NodeJS.ErrnoException).path ?? path;
    // Node turns bytes that are not UTF-8 into this character, and then cannot find the file.
    const problem = where.includes('\uFFFD') ? 'its name is not UTF-8. Rename it' : PROBLEMS[codeOf(error) ?? ''];
    throw new UserError(`Cannot send ${quoteName(where)}: ${problem ?? messageOf(error)}.`);
  }
}
