/** What may be around a log's lines, records and files. */
import { gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { pack } from 'tar-stream';

export const WRAPPERS = {
  none: (line) => line,
  syslog: (line) => `Mar  2 00:00:00 web1 app[812]: ${line}`,
  'syslog 5424': (line) => `<134>1 2026-03-02T00:00:00Z web1 app 812 - - ${line}`,
  fastly: (line) => `<134>2026-03-02T00:00:00Z cache-fra1 logs[812]: ${line}`,
  kubernetes: (line) => `2026-03-02T00:00:00.123456789Z stdout F ${line}`,
  kubectl: (line) => `[pod/web-1/app] 2026-03-02T00:00:00.1Z ${line}`,
  compose: (line) => `web-1  | ${line}`,
  docker: (line) => JSON.stringify({ log: `${line}\n`, stream: 'stdout', time: '2026-03-02T00:00:00.1Z' }),
  journald: (line) => JSON.stringify({ __REALTIME_TIMESTAMP: '1772409600000000', MESSAGE: line }),
};

function flat(record, prefix = '') {
  return Object.entries(record).flatMap(([name, value]) =>
    typeof value === 'object' && !Array.isArray(value)
      ? flat(value, `${prefix}${name}.`)
      : [[prefix + name, String(value)]],
  );
}

const table = (delimiter, quote) => (records) =>
  [flat(records[0]).map(([name]) => name), ...records.map((record) => flat(record).map(([, value]) => value))]
    .map((cells) => cells.map(quote).join(delimiter))
    .join('\n');
const quoted = (cell) => `"${cell.replaceAll('"', '""')}"`;

/** From records to a file. */
export const CONTAINERS = {
  'JSON lines': (records) => records.map((record) => JSON.stringify(record)).join('\n'),
  'a JSON array': (records) => JSON.stringify(records, null, 1),
  'search hits': (records) => JSON.stringify({ hits: records.map((record) => ({ _index: 'web', _source: record })) }),
  CSV: table(',', quoted),
  TSV: table('\t', (cell) => (cell.includes('"') ? quoted(cell) : cell)),
  Parquet: (records) => {
    const columnData = flat(records[0]).map(([name], at) => ({
      name,
      data: records.map((record) => flat(record)[at][1]),
      type: 'STRING',
    }));
    return Buffer.from(parquetWriteBuffer({ columnData }));
  },
};

export async function tarOf(files) {
  const archive = pack();
  for (const [name, content] of Object.entries(files)) archive.entry({ name }, Buffer.from(content));
  archive.finalize();
  const chunks = [];
  for await (const chunk of archive) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** A frame of one raw block. Node.js 20 cannot compress with zstd; fixtures/packed has a file from the real tool. */
function zstdOf(content) {
  const bytes = Buffer.from(content);
  const header = Buffer.from('28b52ffd0058000000', 'hex');
  header.writeUIntLE((bytes.length << 3) | 1, 6, 3);
  return Buffer.concat([header, bytes]);
}

export const PACKINGS = {
  plain: (content) => content,
  gzip: (content) => gzipSync(content),
  zstd: zstdOf,
  'tar.gz': async (content) => gzipSync(await tarOf({ 'logs/access.log': content })),
};
