/** The two ways in which an object's content comes about: from its records, or from an object that is already here. */

import { Turns } from '../../base/turns.js';
import { MiB } from '../../base/units.js';
import type { Sha256 } from '../native/sha256.js';
import { findHoles } from '../store/holes.js';
import { MAX_RUN_BYTES, ProtocolError } from '../wire/limits.js';
import { decodeRecordHeader, RECORD_HEADER_BYTES, type RecordHeader, SHA256_BYTES } from '../wire/records.js';
import type { LocalCopy } from './local-copy.js';
import type { Reassembly } from './reassembly.js';

const WRITE_BYTES = { least: MiB / 2, most: 4 * MiB };
export const ZEROS = Buffer.alloc(MAX_RUN_BYTES);

/** Where content goes, in order. */
export interface Writer {
  /** The chunks are good only until it resolves. */
  append(chunks: Buffer[]): Promise<void>;
  /** For at most `MAX_RUN_BYTES`. */
  appendHole(bytes: number): Promise<void>;
}

/** The hash that the sender gave, and whether any of the content came from this end. Undefined: it was withdrawn. */
export type Ending = { sha256: Buffer; isReused: boolean } | undefined;

/** Writes an object's content, and adds it to the hash. */
export type Body = (writer: Writer, hash: Sha256) => Promise<Ending>;

export async function nextRecord(stream: Reassembly): Promise<RecordHeader> {
  return decodeRecordHeader(await stream.readCopy(RECORD_HEADER_BYTES));
}

/** Both at once. Even on a failure it waits for both, since the views are then used for other bytes. */
async function hashAndWrite(views: Buffer[], hash: Sha256, writer: Writer): Promise<void> {
  const writing = writer.append(views);
  writing.catch(() => {});
  try {
    for (const view of views) await hash.add(view);
  } finally {
    await writing;
  }
}

/** Hands on `bytes` records as many at a time as have arrived, up to the closing record. */
export function bodyInStream(stream: Reassembly, start: number, sizeBytes: number, earlier?: LocalCopy): Body {
  return async (writer, hash) => {
    const turns = new Turns();
    let views: Buffer[] = [];
    let [viewBytes, isReused] = [0, false];
    const flush = async (): Promise<void> => {
      await hashAndWrite(views, hash, writer);
      stream.release();
      [views, viewBytes] = [[], 0];
    };
    for (let position = start; ; ) {
      const { kind, value } = await nextRecord(stream);
      if (kind === 'withdrawn') return undefined;
      if (kind === 'end' && position === sizeBytes) break;
      const end = position + value;
      if (kind === 'end' || value === 0 || end > sizeBytes)
        throw new ProtocolError('an object is not the size offered');
      if (kind === 'bytes') {
        while (position < end) {
          const view = await stream.read(end - position, WRITE_BYTES.least - viewBytes);
          views.push(view);
          viewBytes += view.length;
          position += view.length;
          if (viewBytes >= WRITE_BYTES[stream.availableBytes > 0 ? 'most' : 'least']) await flush();
        }
        continue;
      }
      if (value > MAX_RUN_BYTES || (kind !== 'zeros' && !(kind === 'copy' && earlier))) {
        throw new ProtocolError(`an object cannot have "${kind}" of ${value} bytes here`);
      }
      await flush();
      const copied = kind === 'copy' ? await earlier?.read(position, value) : undefined;
      await hash.add(copied ?? ZEROS.subarray(0, value));
      await (copied ? writer.append([copied]) : writer.appendHole(value));
      isReused ||= copied !== undefined;
      position = end;
      await turns.giveWayIfDue();
    }
    await flush();
    return { sha256: await stream.readCopy(SHA256_BYTES), isReused };
  };
}

export function bodyFromCopy(stream: Reassembly, copy: LocalCopy, sizeBytes: number, sha256: Buffer): Body {
  return async (writer, hash) => {
    for (let position = 0; position < sizeBytes; position += MAX_RUN_BYTES) {
      await stream.checkOpen();
      const bytes = await copy.read(position, Math.min(MAX_RUN_BYTES, sizeBytes - position));
      if (copy.isBroken) break;
      await hash.add(bytes);
      for (const { start, end, isHole } of findHoles(bytes)) {
        await (isHole ? writer.appendHole(end - start) : writer.append([bytes.subarray(start, end)]));
      }
    }
    return { sha256, isReused: true };
  };
}
