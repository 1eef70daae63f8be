import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { addAbortSignal } from 'node:stream';
import { readBuffer } from '../../base/read-buffer.js';
import { MiB } from '../../base/units.js';
import { read } from '../folder/descriptors.js';
import { readIfCached } from '../native/cached-read.js';
import type { OpenStream, SourceObject } from './sources.js';

export const CHUNK_BYTES = MiB;
const CHANGED = 'it changed while it was being sent';

/** Reads one object at a time, and reuses its buffer for the next. */
export class SourceReader {
  private buffer: Buffer = Buffer.alloc(0);

  constructor(private readonly signal: AbortSignal) {}

  /**
   * It ends by throwing unless the bytes were all there and, for a file, stayed the same. A chunk of an object larger
   * than `CHUNK_BYTES` is good only until the next is asked for.
   */
  read(source: SourceObject): AsyncGenerator<Buffer> {
    if ('open' in source) return readStream(source, this.signal);
    const bytes = Math.min(source.sizeBytes, CHUNK_BYTES);
    if (bytes > this.buffer.length) this.buffer = readBuffer(2 ** Math.ceil(Math.log2(bytes)));
    return 'file' in source ? readFile(source, this.buffer, this.signal) : source.chunks(this.buffer, this.signal);
  }
}

type FileSource = Extract<SourceObject, { file: string }>;

async function* readFile({ file, sizeBytes }: FileSource, buffer: Buffer, signal: AbortSignal): AsyncGenerator<Buffer> {
  // Only reads that need the disk go to the thread pool: the file was just listed, so its inode is cached. A pipe that
  // has taken its place must not block.
  const fd = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const before = fstatSync(fd);
    if (!before.isFile() || before.size !== sizeBytes) throw new Error(CHANGED);
    for (let position = 0; position < sizeBytes; ) {
      signal.throwIfAborted();
      const at = sizeBytes <= CHUNK_BYTES ? position : 0;
      const room = buffer.subarray(at, at + sizeBytes - position);
      const bytesRead = readIfCached(fd, room, position) || (await read(fd, room, 0, room.length, position)).bytesRead;
      if (bytesRead === 0) throw new Error(CHANGED);
      position += bytesRead;
      yield buffer.subarray(at, at + bytesRead);
    }
    const after = fstatSync(fd);
    if (after.size !== sizeBytes || after.mtimeMs !== before.mtimeMs) throw new Error(CHANGED);
  } finally {
    closeSync(fd);
  }
}

/** A bucket may drop a long read. It is reopened where it broke, for as long as each attempt gets further. */
export async function* readStream(
  source: { sizeBytes: number; open: OpenStream },
  signal: AbortSignal,
  position = 0,
): AsyncGenerator<Buffer> {
  const { sizeBytes } = source;
  for (let ended = false; !ended; ) {
    const start = position;
    const stream = await source.open(start > 0 ? { start, end: sizeBytes - 1 } : undefined);
    try {
      for await (const chunk of addAbortSignal(signal, stream)) {
        const bytes: Buffer = Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk);
        position += bytes.length;
        if (position > sizeBytes) break;
        yield bytes;
      }
      ended = true;
    } catch (error) {
      if (signal.aborted || position === start || position === sizeBytes) throw error;
    }
  }
  if (position !== sizeBytes) throw new Error(`it is not the expected ${sizeBytes} bytes long`);
}
