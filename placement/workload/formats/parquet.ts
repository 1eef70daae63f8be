/** The rows of a Parquet file, one row group at a time and only in the columns that are wanted. */
import { statSync } from 'node:fs';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import type { AsyncBuffer, Compressors } from 'hyparquet';
import { messageOf, UserError } from '../../../base/errors.js';
import { printable } from '../../../base/format.js';
import { displayPath } from '../../../base/text-file.js';
import { MiB } from '../../../base/units.js';
import { isObject, type JsonObject, type Records, SAMPLE_RECORDS } from './records.js';
import type { Source } from './source.js';

/** Parquet is read from its end, so a file that is packed or piped must be held in memory. */
const HELD_LIMIT = 256 * MiB;

export async function parquetRecords(source: Source): Promise<Records> {
  const [parquet, zstd] = await Promise.all([import('hyparquet'), import('fzstd')]);
  const name = printable(displayPath(source.file));
  const explain = (error: unknown): never => {
    const problem = `${name} is a Parquet file that cannot be read (${printable(messageOf(error))})`;
    throw new UserError(`${problem}. Fetch it again, or export it as CSV or JSON.`);
  };
  const compressors: Compressors = {
    GZIP: (bytes, length) => gunzipSync(bytes, { maxOutputLength: length || 1 }),
    BROTLI: (bytes, length) => brotliDecompressSync(bytes, { maxOutputLength: length || 1 }),
    ZSTD: (bytes) => zstd.decompress(bytes),
  };
  const isOnDisk = source.parquet?.isOnDisk && statSync(source.file).isFile();
  const file = isOnDisk ? await parquet.asyncBufferFromFile(source.file) : await inMemory(source, name);
  const metadata = await parquet.parquetMetadataAsync(file).catch(explain);
  const read = async (rowStart: number, rowEnd: number, columns?: string[]): Promise<JsonObject[]> => {
    const rows = await parquet
      .parquetReadObjects({ file, metadata, compressors, rowStart, rowEnd, columns })
      .catch(explain);
    return rows.map(asJson);
  };

  const sample = await read(0, Math.min(SAMPLE_RECORDS, Number(metadata.num_rows)));
  return {
    format: 'parquet',
    sample,
    async *batches(_remarks, wanted) {
      const columns = wanted && Object.keys(sample[0] ?? {}).filter((column) => wanted.includes(column));
      let start = 0;
      for (const { num_rows } of metadata.row_groups) {
        const rows = await read(start, start + Number(num_rows), columns);
        yield rows.map((value, at) => ({ value, line: start + at + 1 }));
        start += Number(num_rows);
      }
    },
  };
}

async function inMemory({ chunks }: Source, name: string): Promise<AsyncBuffer> {
  const parts: Buffer[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    length += chunk.length;
    if (length > HELD_LIMIT) {
      throw new UserError(`${name} is over 256 MiB, the limit for Parquet that is packed or piped. Save it as a file.`);
    }
    parts.push(Buffer.from(chunk, 'latin1'));
  }
  return new Uint8Array(Buffer.concat(parts)).buffer;
}

/** Changes the row in place, so that it holds what JSON would. */
function asJson(row: JsonObject): JsonObject {
  for (const key in row) {
    const value = row[key];
    if (typeof value === 'bigint') row[key] = Number(value);
    else if (value instanceof Date) row[key] = value.toJSON();
    else if (Number.isNaN(value)) row[key] = null;
    else if (isObject(value)) asJson(value);
  }
  return row;
}
