/** Gives each branch of the bound to HiGHS, the weakest first, for what whole numbers add to it. */
import type { Highs } from 'highs';
import type { Design, Layout } from '../../model/problem.js';
import type { Cut } from './certify.js';
import { addCuts, addFlows } from './object-terms.js';
import type { Relaxation } from './relaxation.js';
import { type Shortlist, shortlist } from './shortlist.js';
import type { SiteProblem } from './site-problem.js';
import { SiteProgram } from './site-program.js';

export const LIKELY_ASSIGNMENTS = 2500;
/** The direct model is tried on a branch that it has at most this many flows for, and that is this far from proved. */
const DIRECT_FLOWS = 6000;
const DIRECT_GAP = 0.002;

/** Nodes limit the work. HiGHS's own heuristics take most of its time here, and the local search does their job. */
const OPTIONS = {
  mip_rel_gap: 5e-4,
  mip_max_nodes: 60,
  mip_heuristic_effort: 0,
  mip_heuristic_run_feasibility_jump: false,
  mip_heuristic_run_rins: false,
  mip_heuristic_run_rens: false,
  mip_heuristic_run_root_reduced_cost: false,
  mip_allow_restart: false,
  mip_detect_symmetry: false,
  mip_pscost_minreliable: 0,
};
const DIRECT_OPTIONS = { ...OPTIONS, mip_max_nodes: 300 };

export interface Branch {
  /** What the duals alone prove. */
  boundUsd: number;
  dual: SiteProblem;
  cuts: Cut[];
}

export interface Bound {
  lowerBoundUsd: number;
  /** What HiGHS found on the way. In a layout, an entry of -1 is not decided. */
  layouts: Layout[];
  designs: Design[];
}

function flowCount({ problem }: Relaxation, { sites, likely, unlikely }: Shortlist): number {
  const entries = new Set(likely.map(({ audience, site }) => `${audience} ${site}`)).size;
  return unlikely.length > 0 ? Infinity : problem.objects.count * Math.max(1, entries) * sites.length;
}

/** `branches` must cover every plan. */
export function join(
  highs: Highs,
  relaxation: Relaxation,
  branches: readonly Branch[],
  ceilingUsd: number,
  likelyLimit: number,
): Bound {
  const found: Bound = { lowerBoundUsd: ceilingUsd, layouts: [], designs: [] };
  for (const { boundUsd, dual, cuts } of branches.toSorted((a, b) => a.boundUsd - b.boundUsd)) {
    // Only what could lower the bound so far matters.
    const cutoffUsd = found.lowerBoundUsd;
    if (boundUsd >= cutoffUsd) break;
    const list = shortlist(relaxation, dual, cutoffUsd - boundUsd, likelyLimit);
    if (list.sites.length === 0) continue;

    const program = new SiteProgram(relaxation, list);
    addCuts(program, cuts);
    const summed = program.mip.solve(highs, { ...OPTIONS, objective_bound: cutoffUsd });
    if (summed.values) found.layouts.push(program.layoutOf(summed.values));
    let branchUsd = Math.max(boundUsd, summed.lowerBound);

    if (branchUsd * (1 + DIRECT_GAP) < cutoffUsd && flowCount(relaxation, list) <= DIRECT_FLOWS) {
      const direct = new SiteProgram(relaxation, list);
      const placementOf = addFlows(direct);
      const { values, lowerBound } = direct.mip.solve(highs, { ...DIRECT_OPTIONS, objective_bound: cutoffUsd });
      if (values) found.designs.push({ layout: direct.layoutOf(values), placement: placementOf(values) });
      branchUsd = Math.max(branchUsd, lowerBound);
    }
    found.lowerBoundUsd = Math.min(cutoffUsd, branchUsd);
  }
  return found;
}
