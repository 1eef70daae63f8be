/** JSON lines: how lists travel, so that a million entries never have to fit in one string. */
import { pipeline, type Readable, type Transform } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { constants, createGzip } from 'node:zlib';
import type { z } from 'zod';
import { KiB, MiB } from './units.js';

const MAX_LINE_LENGTH = 64 * MiB;
/** Each read, write and compression step is a trip to another thread, so long lists move in large pieces. */
export const BULK_BYTES = 256 * KiB;

/** The complete lines of a stream, in batches. Text after the last newline is an error unless `cutTail` is `drop`. */
export async function* lineBatches(
  source: AsyncIterable<Buffer>,
  cutTail: 'drop' | 'throw' = 'throw',
): AsyncGenerator<string[]> {
  const decoder = new StringDecoder();
  let tail = '';
  for await (const chunk of source) {
    const lines = decoder.write(chunk).split('\n');
    lines[0] = tail + lines[0];
    tail = lines.pop() ?? '';
    if (tail.length > MAX_LINE_LENGTH) throw new RangeError('A line is longer than 64 MiB.');
    if (lines.length > 0) yield lines;
  }
  if (tail !== '' && cutTail === 'throw') throw new SyntaxError('The last line is cut short.');
}

export async function* parseLines<T>(source: AsyncIterable<Buffer>, schema: z.ZodType<T>): AsyncGenerator<T> {
  for await (const lines of lineBatches(source)) {
    for (const line of lines) yield schema.parse(JSON.parse(line));
  }
}

export function toLine(value: unknown): string {
  return `${JSON.stringify(value)}\n`;
}

/** Values as lines, joined into pieces that are worth a write. */
export async function* toLines(values: Iterable<unknown> | AsyncIterable<unknown>): AsyncGenerator<string> {
  let text = '';
  for await (const value of values) {
    text += toLine(value);
    if (text.length >= BULK_BYTES) {
      yield text;
      text = '';
    }
  }
  if (text !== '') yield text;
}

/** One JSON array, an element a line. */
export async function* toJsonArray(values: AsyncIterable<unknown>): AsyncGenerator<string> {
  let separator = '[\n';
  for await (const text of toLines(values)) {
    yield separator + text.trimEnd().replaceAll('\n', ',\n');
    separator = ',\n';
  }
  yield separator === ',\n' ? '\n]\n' : '[]\n';
}

export async function collect<T>(values: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const value of values) all.push(value);
  return all;
}

export function bulkGzip(flush = constants.Z_NO_FLUSH): Transform {
  return createGzip({ level: constants.Z_BEST_SPEED, chunkSize: BULK_BYTES, flush });
}

/** Pipes so that an error on either side reaches whoever reads the result. */
export function through(source: Readable, transform: Transform): Readable {
  return pipeline(source, transform, () => {});
}
