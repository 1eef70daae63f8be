/**
 * The sites' part of the bound, "The site problem" in docs/solver.md, by its own Lagrangian dual: a site opens where the
 * audiences' offers and its fleet's earnings cover its cost.
 */
import { bestFleetUsd } from './fleet-offers.js';
import type { EgressPool, Relaxation } from './relaxation.js';

/** What the objects' multipliers pay to the sites. */
export interface SiteIncome {
  /** At `audience * places + place`: for being the audience's entry. */
  entryUsd: Float64Array;
  /** By place: for being open. */
  openUsd: Float64Array;
}

/** What one branch of the proof has decided. */
export interface Decisions {
  /** At `audience * places + place`: 1 where that entry is ruled out. */
  banned: Uint8Array;
  /** By place: 1 where it must be a site, and -1 where it may not be. */
  opened: Int8Array;
}

export interface SiteMultipliers extends Decisions {
  /** By audience: what it offers over its cheapest first-tier cost. */
  premium: Float64Array;
  /** By place: the price of a GiB through its port, and of a GiB of its room. */
  portUsd: Float64Array;
  roomUsd: Float64Array;
  /** By allowance: the price of a GiB of it. */
  allowanceUsd: Float64Array;
}

/** Solved once, when it is made. */
export class SiteProblem {
  /** The bound. */
  readonly usd: number = 0;
  /** By site: what opening it adds at the offers. */
  readonly netUsd: Float64Array;
  /** By region: the open site, or -1. */
  readonly open: Int32Array;
  private readonly offerUsd: Float64Array;

  constructor(
    private readonly relaxation: Relaxation,
    private readonly income: SiteIncome,
    readonly multipliers: SiteMultipliers,
  ) {
    const { problem, sites, places, allowanceOf, allowances, allGiB } = relaxation;
    const { premium, portUsd, roomUsd, allowanceUsd, opened } = multipliers;
    this.offerUsd = new Float64Array(premium.length);
    this.offerUsd = this.leastCostsUsd().map((usd, audience) => usd + premium[audience]);
    this.netUsd = new Float64Array(sites.length);
    this.open = new Int32Array(problem.regions.length).fill(-1);
    sites.forEach(({ place, overheadUsd, fleets, pools }, site) => {
      const prices = {
        portUsd: portUsd[place],
        roomUsd: roomUsd[place],
        includedUsd: allowanceUsd[allowanceOf[place]] ?? 0,
      };
      let usd =
        opened[place] < 0 ? Infinity : overheadUsd + bestFleetUsd(fleets, prices, allGiB) - income.openUsd[place];
      for (const pool of pools) usd += this.bestPiece(site, pool).usd;
      this.netUsd[site] = usd;
      const { region } = places[place];
      if (usd < (this.netUsd[this.open[region]] ?? (opened[place] > 0 ? Infinity : 0))) this.open[region] = site;
    });
    for (const usd of this.offerUsd) this.usd += usd;
    for (const site of this.open) if (site >= 0) this.usd += this.netUsd[site];
    for (const [index, { fixedGiB }] of allowances.entries()) this.usd -= allowanceUsd[index] * fixedGiB;
  }

  /** What a GiB of a pool's egress costs on top of its piece's price. */
  surchargeUsd(site: number, pool: EgressPool): number {
    let usd = this.multipliers.portUsd[this.relaxation.sites[site].place];
    for (const allowance of pool.allowances) usd += this.multipliers.allowanceUsd[allowance];
    return usd;
  }

  /** What an audience costs at a site beyond its offer, at one price a GiB, the surcharge included. */
  excessUsd(site: number, audience: number, unitUsd: number): number {
    const { problem, places, sites, allowanceOf, allowances } = this.relaxation;
    const at = audience * places.length + sites[site].place;
    const beyondGiB = sites[site].beyondGiB[audience];
    if (this.multipliers.banned[at] || beyondGiB === Infinity) return Infinity;
    let usd = unitUsd * problem.audiences[audience].egressGiB;
    if (beyondGiB > 0) {
      const allowance = allowanceOf[sites[site].place];
      usd += beyondGiB * (allowances[allowance].usd - this.multipliers.allowanceUsd[allowance]);
    }
    return usd - this.income.entryUsd[at] - this.offerUsd[audience];
  }

  /** A pool's fixed part is divided among the regions that share it, which can only understate it. */
  pieceUsd(site: number, pool: EgressPool, piece: number): number {
    const unitUsd = pool.pieces[piece].unitUsd + this.surchargeUsd(site, pool);
    let usd = pool.pieces[piece].fixedUsd / pool.sharers;
    for (const audience of pool.audiences) usd += Math.min(0, this.excessUsd(site, audience, unitUsd));
    return usd;
  }

  bestPiece(site: number, pool: EgressPool): { piece: number; usd: number } {
    let best = { piece: 0, usd: Infinity };
    for (let piece = 0; piece < pool.pieces.length; piece++) {
      const usd = this.pieceUsd(site, pool, piece);
      if (usd < best.usd) best = { piece, usd };
    }
    return best;
  }

  private leastCostsUsd(): Float64Array {
    const leastUsd = new Float64Array(this.offerUsd.length).fill(Infinity);
    this.relaxation.sites.forEach(({ pools }, site) => {
      for (const pool of pools) {
        const unitUsd = pool.pieces[0].unitUsd + this.surchargeUsd(site, pool);
        for (const audience of pool.audiences) {
          leastUsd[audience] = Math.min(leastUsd[audience], this.excessUsd(site, audience, unitUsd));
        }
      }
    });
    return leastUsd;
  }
}
