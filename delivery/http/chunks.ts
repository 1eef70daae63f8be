/** The buffers that files are read into on their way out. */
import { KiB, MiB } from '../../base/units.js';

const CHUNK_BYTES = { least: 16 * KiB, most: 256 * KiB };
/** For the chunks of all the bodies in flight, and again for the spare ones. */
const BUDGET_BYTES = 8 * MiB;

/** Allocating one for each read has V8 collect its whole heap many times a second, which halves the rate. */
const spare: Buffer[] = [];

/** Each stalled client pins one chunk and its ciphertext, so chunks shrink as bodies grow in number. */
export function chunkBytesAmong(bodies: number): number {
  const share = 2 ** Math.floor(Math.log2(BUDGET_BYTES / Math.max(1, bodies)));
  return Math.min(CHUNK_BYTES.most, Math.max(CHUNK_BYTES.least, share));
}

export function takeBuffer(bytes: number): Buffer {
  for (let buffer = spare.pop(); buffer; buffer = spare.pop()) if (buffer.length === bytes) return buffer;
  return Buffer.allocUnsafeSlow(bytes);
}

/** Only once nothing reads or writes it any more: the next client's bytes go into it. */
export function returnBuffer(buffer: Buffer): void {
  if (spare.length * buffer.length < BUDGET_BYTES) spare.push(buffer);
}
