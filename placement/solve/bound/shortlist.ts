/** Keeps the site program small: what the duals prove cannot beat the ceiling is left out. */
import type { EgressPool, Relaxation } from './relaxation.js';
import type { SiteProblem } from './site-problem.js';

/** One audience entering at one site, with its egress in one tier. */
export interface Assignment {
  audience: number;
  site: number;
  pool: EgressPool;
  piece: number;
}

export interface Shortlist {
  sites: number[];
  assignments: Assignment[];
}

/** `marginUsd` is how far the ceiling is above the bound that `dual` is part of. */
export function shortlist(relaxation: Relaxation, dual: SiteProblem, marginUsd: number): Shortlist {
  const sites: number[] = [];
  const assignments: Assignment[] = [];
  relaxation.sites.forEach(({ place, pools }, site) => {
    const siteUsd = dual.netUsd[site] - (dual.netUsd[dual.open[relaxation.places[place].region]] ?? 0);
    if (!(siteUsd <= marginUsd)) return;
    sites.push(site);
    for (const pool of pools) {
      const bestUsd = dual.bestPiece(site, pool).usd;
      pool.pieces.forEach(({ unitUsd }, piece) => {
        const pieceUsd = siteUsd + dual.pieceUsd(site, pool, piece) - bestUsd;
        for (const audience of pool.audiences) {
          const excessUsd = dual.excessUsd(site, audience, unitUsd + dual.surchargeUsd(site, pool));
          if (pieceUsd + Math.max(0, excessUsd) > marginUsd) continue;
          assignments.push({ audience, site, pool, piece });
        }
      });
    }
  });
  return { sites, assignments };
}
