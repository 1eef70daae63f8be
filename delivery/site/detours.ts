/** Where a site's misses take another route than the one that the bill priced. */
import { setTimeout as sleep } from 'node:timers/promises';
import { plannedRoute } from '../manifest/manifest.js';
import type { ManifestFile } from '../manifest/manifest-file.js';
import type { ForwardingTable, Links } from '../routes/messages.js';
import { routesToHolders, tableOf } from '../routes/tables.js';

/** `status` must answer, so until a very long manifest has been read, every set of sites counts as in use. */
const LONGEST_WAIT_MS = 3000;

/** The indexes of the sets of holders for whose objects the table decides, since the plan chose no route. */
async function setsLeftToTable(manifest: ManifestFile, site: string): Promise<Set<number>> {
  const sets = new Set<number>();
  for await (const object of manifest.objects()) {
    if (!sets.has(object.holders) && !plannedRoute(manifest.head, object, site)) sets.add(object.holders);
  }
  return sets;
}

export class Detours {
  readonly #site: string;
  readonly #setsInUse = new WeakMap<ManifestFile, Promise<Set<number> | undefined>>();

  constructor(site: string) {
    this.#site = site;
  }

  /** Each as "the route in use in place of the planned one". */
  async list(manifest: ManifestFile | undefined, table: ForwardingTable, links: Links): Promise<string[]> {
    if (!manifest) return [];
    const { head } = manifest;
    const planned = tableOf(head, this.#site, head.rttMs);
    const moved = head.siteSets.flatMap((holders, set) => {
      if (holders.includes(this.#site)) return [];
      const [before, now] = [planned, table].map((one) => routesToHolders(one, holders)[0]?.hops.join(' > '));
      return now === undefined || now === before ? [] : [{ set, text: `${now} in place of ${before}` }];
    });
    const inUse = moved.length > 0 ? await this.#inUse(manifest) : undefined;
    const blocked = (head.routeSets ?? [])
      .map((routes) => routes[this.#site])
      .filter((hops) => hops && links[hops[0]] === null)
      .map((hops) => `the nearest holder in place of ${hops.join(' > ')}`);
    return [...new Set([...moved.filter(({ set }) => inUse?.has(set) ?? true).map(({ text }) => text), ...blocked])];
  }

  #inUse(manifest: ManifestFile): Promise<Set<number> | undefined> {
    const sets = this.#setsInUse.get(manifest) ?? setsLeftToTable(manifest, this.#site).catch(() => undefined);
    this.#setsInUse.set(manifest, sets);
    return Promise.race([sets, sleep(LONGEST_WAIT_MS, undefined, { ref: false })]);
  }
}
