import { RELAY_PENALTY_MS, type Route, routesFrom } from '../../placement/network/routing.js';
import type { ManifestHead } from '../manifest/manifest.js';
import type { ForwardingTable, Links, SiteRoute } from './messages.js';

/** The least difference from this round trip that routing takes for real. */
export function noiseMs(rttMs: number): number {
  return Math.max(8, 0.15 * rttMs);
}

/** The plan's round trips, with each reported one in place of the planned. A link that is down is `Infinity`. */
export function linkMatrix(head: ManifestHead, linksOf: (site: string) => Links[]): number[][] {
  return head.sites.map(({ id }, from) => {
    const reports = linksOf(id);
    return head.sites.map((peer, to) => {
      const figures = reports.flatMap((links) => (peer.id in links ? [links[peer.id] ?? Infinity] : []));
      return figures.length > 0 ? Math.min(...figures) : head.rttMs[from][to];
    });
  });
}

/**
 * Starts from the routes and the order that the bill charged for. Another route, or a later site, goes first only where
 * it is clearly faster by `rttMs`: two holders that are equally near must not change places on a millisecond of noise.
 */
export function tableOf(head: ManifestHead, site: string, rttMs: number[][]): ForwardingTable {
  const ids = head.sites.map(({ id }) => id);
  const entry = ids.indexOf(site);
  if (entry < 0) return [];
  const [planned, fastest] = [routesFrom(entry, head.rttMs), routesFrom(entry, rttMs)];
  const plannedMs = (target: number): number => planned[target]?.scoreMs ?? Number.MAX_VALUE;
  const ranked: Route[] = [];
  for (const target of [...ids.keys()].sort((a, b) => plannedMs(a) - plannedMs(b))) {
    const best = fastest[target];
    if (!best || target === entry) continue;
    const billed = routeAlong(planned[target]?.hops ?? best.hops, rttMs);
    const route = isClearlyFaster(best, billed) ? best : billed;
    ranked.splice(ranked.findLastIndex((earlier) => !isClearlyFaster(route, earlier)) + 1, 0, route);
  }
  return ranked.map((route) => ({ hops: route.hops.slice(1).map((hop) => ids[hop]), rttMs: route.rttMs }));
}

function routeAlong(hops: number[], linkMs: number[][]): Route {
  const rttMs = hops.slice(1).reduce((sum, to, index) => sum + linkMs[hops[index]][to], 0);
  return { hops, rttMs, scoreMs: rttMs + (hops.length - 2) * RELAY_PENALTY_MS };
}

function isClearlyFaster(route: Route, other: Route): boolean {
  return route.scoreMs + noiseMs(route.scoreMs) < other.scoreMs;
}

export function routesToHolders(table: ForwardingTable, holders: readonly string[]): SiteRoute[] {
  return table.filter(({ hops }) => holders.includes(hops[hops.length - 1]));
}
