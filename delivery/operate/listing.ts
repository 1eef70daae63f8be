import { formatBytes, plural, printable } from '../../base/format.js';
import type { ListedObject } from '../admin-api/api.js';
import { anyCurrentNode, type Fleet } from './fleet.js';

const SIZE_WIDTH = '1023.9 KiB'.length;
const SHORT_HASH = 12;

export async function* listObjects(fleet: Fleet, prefix: string): AsyncGenerator<ListedObject> {
  const node = await anyCurrentNode(fleet);
  try {
    yield* node.list(prefix.replace(/^\//, ''));
  } finally {
    node.close();
  }
}

/** Lines as the objects arrive. Paths and holders have no fixed width, so they come last. */
export async function* listingLines(objects: AsyncIterable<ListedObject>, prefix: string): AsyncGenerator<string> {
  const row = (size: string, hash: string, rest: string): string =>
    `${size.padStart(SIZE_WIDTH)}  ${hash.padEnd(SHORT_HASH)}  ${rest}\n`;
  let count = 0;
  let totalBytes = 0;
  for await (const { path, sizeBytes, sha256, holders } of objects) {
    if (count++ === 0) yield row('Size', 'SHA-256', 'Path (holders)');
    totalBytes += sizeBytes;
    yield row(formatBytes(sizeBytes), sha256.slice(0, SHORT_HASH), `${printable(path)} (${holders.join(', ')})`);
  }
  yield count > 0
    ? `${plural(count, 'object')}, ${formatBytes(totalBytes)}\n`
    : `No path starts with "${printable(prefix)}".\n`;
}
