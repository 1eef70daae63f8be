// Which copies are missing, and which are no longer wanted.

import type { Content } from './content.js';
import type { Store } from './fleet.js';
import type { Job } from './job.js';
import { type History, keptAt, servedAt } from './releases.js';

export interface Copy {
  object: Content;
  to: Store;
}

export function holds(
  store: Store,
  { key, sizeBytes, sha256 }: Pick<Content, 'key' | 'sizeBytes' | 'sha256'>,
): boolean {
  const stored = store.objects.get(key);
  return stored !== undefined && stored.sizeBytes === sizeBytes && stored.sha256 === sha256;
}

/** False for a site that did not answer, since nothing is known of it. */
export function isLost(stores: readonly Store[], site: string, object: Parameters<typeof holds>[1]): boolean {
  const own = stores.filter((store) => store.site === site);
  return own.length > 0 && !own.some((store) => holds(store, object));
}

/** The stores that are to be filled: not those that are being removed. */
export const targetsIn = (stores: readonly Store[]): Store[] => stores.filter(({ agent }) => agent !== undefined);

export function bySite(stores: readonly Store[]): (site: string) => Store[] {
  const groups = new Map(stores.map(({ site }) => [site, stores.filter((store) => store.site === site)]));
  return (site) => groups.get(site) ?? [];
}

/** A bucket's object has the hash that the first site to read it found. Every other copy must then agree. */
export function learnHashes(content: readonly Content[], stores: readonly Store[]): void {
  for (const object of content) {
    if (object.sha256) continue;
    for (const { objects } of stores) {
      const stored = objects.get(object.key);
      if (stored?.sizeBytes === object.sizeBytes) object.sha256 ??= stored.sha256;
    }
  }
}

export function missingCopies({ routing }: Job, content: readonly Content[], stores: readonly Store[]): Copy[] {
  const targetsOf = bySite(targetsIn(stores));
  const storeSets = routing.siteSets.map((sites) => sites.flatMap(targetsOf));
  // Objects with one key need one copy in a store.
  const wanted = new Map(stores.map((store) => [store, new Set<string>()]));
  const isFirst = (store: Store, key: string): boolean =>
    !wanted.get(store)?.has(key) && Boolean(wanted.get(store)?.add(key));
  return content.flatMap((object) =>
    storeSets[object.holders]
      .filter((store) => !holds(store, object) && isFirst(store, object.key))
      .map((to) => ({ object, to })),
  );
}

/** The keys that some store which stays has, and that neither the plan nor a kept release puts there. */
export function surplusKeys(
  job: Job,
  content: readonly Content[],
  { kept }: History,
  stores: readonly Store[],
): Set<string> {
  const surplus = new Set<string>();
  for (const { site, objects } of targetsIn(stores)) {
    const served = servedAt(job, content, site);
    const earlier = keptAt(kept, site, served);
    for (const key of objects.keys()) if (!served.has(key) && !earlier.has(key)) surplus.add(key);
  }
  return surplus;
}

export const hasParts = (stores: readonly Store[]): boolean => targetsIn(stores).some(({ room }) => room.partBytes);
