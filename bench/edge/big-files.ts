import { createHash, randomBytes } from 'node:crypto';
import { appendFileSync, closeSync, fsyncSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { MiB } from '../../base/units.js';
import type { Manifest } from '../../delivery/manifest/manifest.js';
import type { Rig } from './rig.js';

/** Publishes files of random bytes, a MiB at a time, so that they can be larger than a buffer. */
export async function deployFiles(rig: Rig, holder: string, sizes: Record<string, number>): Promise<Manifest> {
  const empty = { content: Buffer.alloc(0), holders: [holder] };
  const manifest = rig.manifest(Object.fromEntries(Object.keys(sizes).map((path) => [path, empty])));
  const { storeFolder, control } = rig.site(holder);
  for (const object of manifest.objects) {
    const [block, hash] = [randomBytes(MiB), createHash('sha256')];
    const file = openSync(join(storeFolder, object.key), 'w');
    object.sizeBytes = sizes[object.path];
    for (let leftBytes = object.sizeBytes; leftBytes > 0; leftBytes -= MiB) {
      appendFileSync(file, block.subarray(0, leftBytes));
      hash.update(block.subarray(0, leftBytes));
    }
    fsyncSync(file);
    closeSync(file);
    object.sha256 = hash.digest('hex');
  }
  // The site hashes files that are new to it, which must not run beside a measurement.
  await control.inventory();
  await rig.publish(manifest);
  return manifest;
}
