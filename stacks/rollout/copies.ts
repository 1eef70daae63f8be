// Which copies are missing, and where each is to come from. Pure: copy.ts carries it out.

import { ORIGIN } from '../../placement/bill/charges.js';
import type { StoredObject } from '../../transfer-agent/store/store.js';
import type { Content } from './content.js';
import type { Job } from './job.js';

/** What each site's store holds, by site id and then by key. */
export type Stock = ReadonlyMap<string, { objects: ReadonlyMap<string, StoredObject> }>;

export interface Copy {
  object: Content;
  to: string;
}

/** All that goes from one source to one site. */
export interface Shipment {
  from: string;
  to: string;
  objects: Content[];
}

export const routeOf = (from: string, to: string): string => `${from} to ${to}`;

function holds(stock: Stock, site: string, { key, sizeBytes, sha256 }: Content): boolean {
  const stored = stock.get(site)?.objects.get(key);
  return stored !== undefined && stored.sizeBytes === sizeBytes && stored.sha256 === sha256;
}

/** A bucket's object has the hash that the first site to read it found. Every other copy must then agree. */
export function learnHashes(content: readonly Content[], stock: Stock): void {
  for (const object of content) {
    if (object.sha256) continue;
    for (const { objects } of stock.values()) {
      const stored = objects.get(object.key);
      if (stored?.sizeBytes === object.sizeBytes) object.sha256 ??= stored.sha256;
    }
  }
}

export function missingCopies({ routing }: Job, content: readonly Content[], stock: Stock): Copy[] {
  return content.flatMap((object) =>
    routing.siteSets[object.holders].filter((site) => !holds(stock, site, object)).map((to) => ({ object, to })),
  );
}

/** Whether any of the plan's sites has an object that the plan does not put there. */
export function hasSurplus({ routing, plan }: Job, content: readonly Content[], stock: Stock): boolean {
  const plannedCopies = content.reduce((sum, { holders }) => sum + routing.siteSets[holders].length, 0);
  return plan.sites.reduce((sum, { id }) => sum + (stock.get(id)?.objects.size ?? 0), 0) > plannedCopies;
}

/** What can go now: each copy from its cheapest source, passing over the routes that have `failed`. */
export function planShipments(
  job: Job,
  missing: readonly Copy[],
  stock: Stock,
  failed: ReadonlyMap<string, unknown>,
): { shipments: Shipment[]; stranded: Copy[] } {
  const shipments = new Map<string, Shipment>();
  const stranded: Copy[] = [];
  const sourceOf = (object: Content, to: string): string | undefined =>
    job.sources[to].find((from) => (from === ORIGIN || holds(stock, from, object)) && !failed.has(routeOf(from, to)));
  for (const { object, to } of missing) {
    const relay = job.relays[object.relays][to];
    if (relay && !holds(stock, relay, object) && sourceOf(object, relay) !== undefined) continue;
    const from = sourceOf(object, to);
    if (from === undefined) {
      stranded.push({ object, to });
      continue;
    }
    const shipment = shipments.get(routeOf(from, to)) ?? { from, to, objects: [] };
    shipments.set(routeOf(from, to), shipment);
    shipment.objects.push(object);
  }
  return { shipments: [...shipments.values()], stranded };
}
