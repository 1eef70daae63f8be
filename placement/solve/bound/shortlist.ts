/** Keeps the site program small: what the duals prove cannot beat the ceiling is left out, and the unlikely is pooled. */
import { sumOf } from '../../../base/numbers.js';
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
  likely: Assignment[];
  unlikely: Assignment[];
}

/** `marginUsd` is how far the ceiling is above the bound that `dual` is part of. */
export function shortlist(relaxation: Relaxation, dual: SiteProblem, marginUsd: number, limit: number): Shortlist {
  const { audiences } = relaxation.problem;
  const allGiB = sumOf(audiences, ({ egressGiB }) => egressGiB) || 1;
  const allRequests = sumOf(audiences, ({ requests }) => requests) || 1;
  const weights = audiences.map(({ egressGiB, requests }) =>
    Math.sqrt(egressGiB / allGiB + requests / allRequests + 1e-9),
  );
  const sites: number[] = [];
  const possible: (Assignment & { rank: number })[] = [];
  relaxation.sites.forEach(({ place, pools }, site) => {
    const siteUsd = dual.netUsd[site] - (dual.netUsd[dual.open[relaxation.places[place].region]] ?? 0);
    if (!(siteUsd <= marginUsd)) return;
    sites.push(site);
    for (const pool of pools) {
      pool.pieces.forEach(({ unitUsd }, piece) => {
        const pieceUsd = siteUsd + dual.pieceUsd(site, pool, piece) - dual.bestPiece(site, pool).usd;
        for (const audience of pool.audiences) {
          const excessUsd = dual.excessUsd(site, audience, unitUsd + dual.surchargeUsd(site, pool));
          if (pieceUsd + Math.max(0, excessUsd) > marginUsd) continue;
          possible.push({ audience, site, pool, piece, rank: excessUsd / weights[audience] });
        }
      });
    }
  });
  possible.sort((a, b) => a.rank - b.rank);
  return { sites, likely: possible.slice(0, limit), unlikely: possible.slice(limit) };
}
