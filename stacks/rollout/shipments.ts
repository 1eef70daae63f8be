// Where each missing copy is to come from. Pure: copy.ts carries it out.

import { ORIGIN } from '../../placement/bill/charges.js';
import type { Content } from './content.js';
import { bySite, type Copy, holds, targetsIn } from './copies.js';
import type { Store } from './fleet.js';
import type { Job } from './job.js';

export type Source = Store | typeof ORIGIN;

/** All that goes from one source to one store. */
export interface Shipment {
  from: Source;
  to: Store;
  /**
   * First those that the source has, then the awaited ones. Each part is in the job's order, the same in every shipment,
   * so no two shipments can wait for each other.
   */
  objects: Content[];
  /** Those that reach the source in this same round, and that it passes on as they arrive. */
  awaited: Set<Content>;
  /** The shipments that bring them. */
  feeders: Set<Shipment>;
}

/** How routes have fared so far, by `routeOf`. */
export interface Troubles {
  /** These have failed, and are tried again. Nothing waits on them, since it would be cut short if they failed again. */
  doubted: ReadonlySet<string>;
  givenUp: ReadonlyMap<string, unknown>;
}

export const routeOf = (from: Source, to: Store): string =>
  `${from === ORIGIN ? 'the origin' : from.name} to ${to.name}`;

/** `later`: its source will have the object after this round. Undefined: no source is left. */
type Choice = { from: Source; isAwaited: boolean } | 'later' | undefined;

/**
 * What can go now. Each copy takes the route that the plan priced: from the site's relay where it has one, and else from
 * its cheapest source, passing over routes that are given up. An object enters a site once, at its first store, and each
 * of the site's other stores gets it from the one before.
 */
export function planShipments(
  job: Job,
  missing: readonly Copy[],
  stores: readonly Store[],
  { doubted, givenUp }: Troubles,
): { shipments: Shipment[]; stranded: Copy[] } {
  const [storesOf, targetsOf] = [bySite(stores), bySite(targetsIn(stores))];
  const isOpen = (from: Source, to: Store): boolean => !givenUp.has(routeOf(from, to));
  const rankSources = (to: Store): Source[] =>
    [to.site, ...job.sources[to.site]]
      .flatMap((site): Source[] => (site === ORIGIN ? [ORIGIN] : storesOf(site)))
      .filter((from) => isOpen(from, to));
  const ranked = new Map(targetsIn(stores).map((to) => [to, rankSources(to)]));
  /** For each store, the objects that it lacks, by key. */
  const lacked = new Map(stores.map((store) => [store, new Map<string, Content>()]));
  for (const { object, to } of missing) lacked.get(to)?.set(object.key, object);

  /** `after` has the stores that are to get the object from this one, which therefore cannot be its source. */
  function choose(object: Content, to: Store, after: readonly Store[] = []): Choice {
    const holderIn = (site: string): Store | undefined => storesOf(site).find((store) => holds(store, object));
    const cheapest = (): Choice => {
      const from = ranked.get(to)?.find((from) => from === ORIGIN || holds(from, object));
      return from && { from, isAwaited: false };
    };
    if (holderIn(to.site)) return cheapest();
    const sibling = targetsOf(to.site)[targetsOf(to.site).indexOf(to) - 1];
    if (sibling) return behind(sibling, object.key, to, after);

    const relay = job.relays[object.relays][to.site];
    const holder = holderIn(relay);
    if (holder) return isOpen(holder, to) ? { from: holder, isAwaited: false } : cheapest();
    const last = targetsOf(relay).at(-1);
    return (last && behind(last, object.key, to, after)) ?? cheapest();
  }

  /** How `to` gets an object from a store that lacks it so far. Undefined where that store cannot get it. */
  function behind(from: Store, key: string, to: Store, after: readonly Store[]): Choice {
    const object = lacked.get(from)?.get(key);
    const before = object && !after.includes(from) ? choose(object, from, [...after, to]) : undefined;
    if (!before) return undefined;
    const isSure = before !== 'later' && !doubted.has(routeOf(before.from, from));
    // A wrong copy under the same key would be taken for the new one.
    return isSure && isOpen(from, to) && !from.objects.has(key) ? { from, isAwaited: true } : 'later';
  }

  const shipments = new Map<string, Shipment>();
  const stranded: Copy[] = [];
  for (const { object, to } of missing) {
    const choice = choose(object, to);
    if (choice === undefined) stranded.push({ object, to });
    if (choice === undefined || choice === 'later') continue;
    const { from, isAwaited } = choice;
    const shipment = shipments.get(routeOf(from, to)) ?? {
      from,
      to,
      objects: [],
      awaited: new Set(),
      feeders: new Set(),
    };
    shipments.set(routeOf(from, to), shipment);
    if (isAwaited) shipment.awaited.add(object);
    else shipment.objects.push(object);
  }
  return { shipments: linked([...shipments.values()]), stranded };
}

/** Adds the awaited objects to each shipment's list, and finds its feeders. */
function linked(shipments: Shipment[]): Shipment[] {
  for (const shipment of shipments) for (const object of shipment.awaited) shipment.objects.push(object);
  for (const { from, awaited, feeders } of shipments) {
    const keys = new Set([...awaited].map(({ key }) => key));
    for (const other of shipments) {
      if (other.to === from && other.objects.some(({ key }) => keys.has(key))) feeders.add(other);
    }
  }
  return shipments;
}
