/** Gives each branch of the bound to HiGHS, the weakest first, for what whole numbers add to it. */

import type { Highs } from 'highs';
import { sumOf } from '../../../base/numbers.js';
import type { Layout, Scope } from '../../model/problem.js';
import { PROOF_OPTIONS } from '../highs/mip.js';
import type { Cut } from './certify.js';
import type { Relaxation } from './relaxation.js';
import { shortlist } from './shortlist.js';
import type { SiteProblem } from './site-problem.js';
import { SiteProgram } from './site-program.js';

/** Where the duals rule out so little, HiGHS takes seconds and adds next to nothing. */
const MOST_ASSIGNMENTS = 2500;
const OPTIONS = { ...PROOF_OPTIONS, mip_max_nodes: 60 };
/** HiGHS gets branches until their shortlists add up to this many assignments and sites' VM types. */
const MOST_COLUMNS = 26_000;
/** Disks, ports and allowances make a program much harder, and a large one proves little more than the duals. */
const MOST_WITH_DISKS = 1000;

export interface Branch {
  /** What the duals alone prove. */
  boundUsd: number;
  dual: SiteProblem;
  cuts(): Cut[];
}

export interface Bound {
  lowerBoundUsd: number;
  /** What HiGHS found on the way. An entry of -1 is not decided. */
  layouts: Layout[];
}

/** `branches` must cover every plan. */
export function join(highs: Highs, relaxation: Relaxation, branches: Branch[], ceilingUsd: number): Bound {
  const found: Bound = { lowerBoundUsd: ceilingUsd, layouts: [] };
  let columns = 0;
  for (const { boundUsd, dual, cuts } of branches.toSorted((a, b) => a.boundUsd - b.boundUsd)) {
    // Only what could lower the bound so far matters.
    const cutoffUsd = found.lowerBoundUsd;
    if (boundUsd >= cutoffUsd) break;
    if (columns > MOST_COLUMNS) return { ...found, lowerBoundUsd: boundUsd };
    const list = shortlist(relaxation, dual, cutoffUsd - boundUsd);
    if (list.sites.length === 0) continue;
    if (list.assignments.length > MOST_ASSIGNMENTS) return { ...found, lowerBoundUsd: boundUsd };
    const diskSites = list.sites.filter(
      (site) => relaxation.problem.options[relaxation.sites[site].option].prices.contentDisk,
    );
    const size = list.assignments.length + sumOf(diskSites, (site) => relaxation.sites[site].fleets.length);
    if (diskSites.length > 0 && size > MOST_WITH_DISKS) return { ...found, lowerBoundUsd: boundUsd };
    columns += 100 + size;

    const program = new SiteProgram(relaxation, list, dual.multipliers);
    program.addCuts(cuts());
    const { values, lowerBound } = program.mip.solve(highs, { ...OPTIONS, objective_bound: cutoffUsd });
    if (values) found.layouts.push(program.layoutOf(values));
    found.lowerBoundUsd = Math.min(cutoffUsd, Math.max(boundUsd, lowerBound));
  }
  return found;
}

/** The sites and entries that a plan under the ceiling can have. */
export function scopeUnder(relaxation: Relaxation, branches: readonly Branch[], ceilingUsd: number): Scope {
  const options = new Set<number>();
  const entries = relaxation.problem.audiences.map(() => new Set<number>());
  for (const { boundUsd, dual } of branches) {
    const { sites, assignments } = shortlist(relaxation, dual, ceilingUsd - boundUsd);
    for (const site of sites) options.add(relaxation.sites[site].option);
    for (const { audience, site } of assignments) entries[audience].add(relaxation.sites[site].option);
  }
  return { options: [...options].sort((a, b) => a - b), entries: entries.map((own) => [...own].sort((a, b) => a - b)) };
}
