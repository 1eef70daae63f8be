import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { codeOf } from '../../base/errors.js';
import { through } from '../../base/lines.js';
import { writeUserFile } from '../../base/write-file.js';

/** At the reader's pace. A reader such as `head` may leave early, which ends it quietly. */
export async function printAll(text: AsyncIterable<string>): Promise<void> {
  try {
    await pipeline(text, process.stdout, { end: false });
  } catch (error) {
    if (codeOf(error) !== 'EPIPE') throw error;
  }
}

/** Compressed where the name ends in `.gz`. A file that is there stays as it was unless all of `text` arrives. */
export function saveAll(text: AsyncIterable<string>, file: string): Promise<void> {
  return writeUserFile(file, file.endsWith('.gz') ? through(Readable.from(text), createGzip()) : text);
}
