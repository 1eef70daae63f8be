/** The content of a file as streams of bytes: without its compression, and one stream for each file of a tar archive. */
import { createReadStream, statSync } from 'node:fs';
import { posix } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, UserError } from '../../../base/errors.js';
import { printable } from '../../../base/format.js';
import { displayPath, unreadable } from '../../../base/text-file.js';
import { KiB } from '../../../base/units.js';
import { peek } from './peek.js';

/** Large reads cost the least, but text is handled fastest in pieces that V8 keeps in its young generation. */
const READ_BYTES = 512 * KiB;
const CHUNK_BYTES = 64 * KiB;
/** Enough for gzipped logs in a gzipped archive. A file can be made to unpack to itself. */
const MOST_LAYERS = 4;
/** The zstd decoder unpacks all that it is given at once, and a kilobyte may stand for 32 MiB. */
const ZSTD_STEP_BYTES = KiB;

type Bytes = AsyncIterable<Buffer>;

export interface Content {
  /** For a file in an archive, the archive's path and then its own. */
  file: string;
  /** Whether `bytes` are those of the file on disk. */
  isPlain: boolean;
  start: Buffer;
  bytes: Bytes;
}

/** Each content must be used before the next is asked for. */
export async function* contentsOf(file: string): AsyncGenerator<Content> {
  const stream = createReadStream(file, { highWaterMark: isLarge(file) ? READ_BYTES : CHUNK_BYTES });
  try {
    yield* unpack(
      file,
      explained(inChunks(stream), (error) => unreadable(file, 'the file', error)),
      0,
    );
  } finally {
    stream.destroy();
  }
}

function isLarge(file: string): boolean {
  try {
    return statSync(file).size > READ_BYTES;
  } catch {
    // Reading it gives the error.
    return false;
  }
}

async function* inChunks(reads: Bytes): AsyncGenerator<Buffer> {
  for await (const read of reads) {
    for (let at = 0; at < read.length; at += CHUNK_BYTES) yield read.subarray(at, at + CHUNK_BYTES);
  }
}

async function* unpack(file: string, stream: Bytes, layers: number): AsyncGenerator<Content> {
  const [first, bytes] = await peek(stream, KiB);
  const start = Buffer.concat(first).subarray(0, KiB);
  const packing = packingOf(start);
  if (!packing) return yield { file, isPlain: layers === 0, start, bytes };

  const name = printable(displayPath(file));
  if (layers === MOST_LAYERS) throw new UserError(`${name} is packed more than ${MOST_LAYERS} times. Unpack it first.`);
  const damaged = (error: unknown): Error =>
    new UserError(`${name} is a damaged ${packing} file (${messageOf(error)}). Fetch it again.`);
  if (packing === 'tar') {
    for await (const [path, member] of explained(untar(bytes), damaged)) {
      yield* unpack(`${file}/${path}`, explained(member, damaged), layers + 1);
    }
  } else yield* unpack(file, explained(packing === 'gzip' ? gunzip(bytes) : unzstd(bytes), damaged), layers + 1);
}

function packingOf(start: Buffer): 'gzip' | 'zstd' | 'tar' | undefined {
  const magic = start.toString('hex', 0, 4);
  if (magic.startsWith('1f8b')) return 'gzip';
  // pzstd starts with a frame that holds no content.
  if (/^(28b52ffd|5.2a4d18)$/.test(magic)) return 'zstd';
  return /^ustar(\0| {2}\0)/.test(start.toString('latin1', 257, 265)) ? 'tar' : undefined;
}

async function* explained<Item>(items: AsyncIterable<Item>, explain: (error: unknown) => Error): AsyncGenerator<Item> {
  try {
    yield* items;
  } catch (error) {
    throw error instanceof UserError ? error : explain(error);
  }
}

function gunzip(bytes: Bytes): Bytes {
  // The pipeline's error also ends the iteration, which reports it.
  return pipeline(Readable.from(bytes), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
}

/** Node.js has zstd only from version 22.15 on. */
async function* unzstd(bytes: Bytes): AsyncGenerator<Buffer> {
  const { Decompress } = await import('fzstd');
  const blocks: Buffer[] = [];
  const decoder = new Decompress((block) => void blocks.push(Buffer.from(block)));
  for await (const chunk of bytes) {
    for (let at = 0; at < chunk.length; at += ZSTD_STEP_BYTES) {
      decoder.push(chunk.subarray(at, at + ZSTD_STEP_BYTES));
      yield* blocks.splice(0);
    }
  }
  decoder.push(new Uint8Array(), true);
  yield* blocks;
}

/** Dot files are left out, as in a folder. */
async function* untar(bytes: Bytes): AsyncGenerator<[path: string, bytes: Bytes]> {
  const archive = (await import('tar-stream')).extract();
  pipeline(Readable.from(bytes), archive as unknown as NodeJS.WritableStream, () => {});
  for await (const entry of archive) {
    const chunks = (async function* () {
      yield* entry as AsyncIterable<Buffer>;
    })();
    const path = posix.normalize(entry.header.name);
    // A reader that stops early must not close the entry, which would close the archive.
    const unclosable = { [Symbol.asyncIterator]: () => ({ next: () => chunks.next() }) };
    if (entry.header.type === 'file' && !posix.basename(path).startsWith('.')) yield [path, unclosable];
    while (!(await chunks.next()).done);
  }
}
