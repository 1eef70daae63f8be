/** A site keeps its manifest in its store, so that a VM that replaces another needs no help to serve. */
import { createReadStream, createWriteStream } from 'node:fs';
import { rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf } from '../../base/errors.js';
import { BULK_BYTES, bulkGzip, through } from '../../base/lines.js';
import { hashFilePrefix } from '../../transfer-agent/folder/hashes.js';
import type { ContentStore } from '../../transfer-agent/store/store.js';
import type { ManifestKeeper } from '../admin-api/manifest-keeper.js';
import { HttpError } from '../http/server.js';
import type { ManifestFile } from '../manifest/manifest-file.js';
import { log } from '../node/log.js';

const NAME = 'manifest';
const MAX_RETRY_MS = 300_000;

export async function storeManifest(store: ContentStore, manifest: ManifestFile, dataFolder: string): Promise<void> {
  // A store needs the size before the first byte.
  const packed = join(dataFolder, 'manifest.outgoing');
  try {
    await pipeline(manifest.text(), bulkGzip(), createWriteStream(packed));
    const { size } = await stat(packed);
    const sha256 = (await hashFilePrefix(packed, size)).digest().toString('hex');
    const body = createReadStream(packed, { highWaterMark: BULK_BYTES });
    await store.put(NAME, body, { sizeBytes: size, sha256 }).catch(async (error: unknown) => {
      // A site's VMs all write this at once, and Cloud Storage takes one write a second to a name. One is enough.
      if ((await store.stat(NAME))?.sha256 !== sha256) throw error;
    });
  } finally {
    await rm(packed, { force: true });
  }
}

/** Takes the store's manifest where that is newer. A store that is out of reach is asked again until there is one. */
export async function recoverManifest(store: ContentStore, manifests: ManifestKeeper, retryMs = 2000): Promise<void> {
  try {
    const text = through(await store.read(NAME), createGunzip({ chunkSize: BULK_BYTES }));
    await manifests.put(text, 'if-newer').finally(() => text.destroy());
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || error instanceof HttpError) return;
    log(`The manifest in the store cannot be read: ${messageOf(error)}`);
    const again = (): unknown =>
      manifests.current || recoverManifest(store, manifests, Math.min(2 * retryMs, MAX_RETRY_MS));
    setTimeout(again, retryMs);
  }
}
