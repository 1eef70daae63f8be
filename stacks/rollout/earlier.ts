/** Which stored object a changed one replaces, so that only the blocks that differ have to be sent. */
import type { Manifest } from '../../delivery/manifest/manifest.js';
import { servedRows } from './releases.js';
import type { Shipment } from './shipments.js';

/** By key: the key that is now served at the same path, where the receiving store has that. */
export function earlierKeys({ to, objects }: Shipment, deployed: Manifest | undefined): Map<string, string> {
  const keys = new Map(objects.map(({ path, key }) => [path, key]));
  const earlier = new Map<string, string>();
  for (const old of servedRows(deployed)) {
    const key = keys.get(old.path);
    if (key !== undefined && key !== old.key && to.objects.has(old.key)) earlier.set(key, old.key);
  }
  return earlier;
}
