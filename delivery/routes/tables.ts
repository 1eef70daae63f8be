import { nearestHolder, routesFrom } from '../../placement/network/routing.js';
import type { ManifestHead } from '../manifest/manifest.js';
import type { ForwardingTable, Links, SiteRoute } from './messages.js';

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

/** Ranks the sites as the bill does, so where no route is planned, the table's first holder is the one it charged for. */
export function tableOf(head: ManifestHead, site: string, rttMs: number[][]): ForwardingTable {
  const ids = head.sites.map(({ id }) => id);
  const entry = ids.indexOf(site);
  if (entry < 0) return [];
  const routes = routesFrom(entry, rttMs);
  const unranked = new Set(ids.keys());
  unranked.delete(entry);
  const table: ForwardingTable = [];
  for (let route = nearestHolder(routes, unranked); route; route = nearestHolder(routes, unranked)) {
    unranked.delete(route.hops[route.hops.length - 1]);
    table.push({ hops: route.hops.slice(1).map((hop) => ids[hop]), rttMs: route.rttMs });
  }
  return table;
}

export function routesToHolders(table: ForwardingTable, holders: readonly string[]): SiteRoute[] {
  return table.filter(({ hops }) => holders.includes(hops[hops.length - 1]));
}
