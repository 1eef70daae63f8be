/**
 * The `bip` method. A relaxation gives a bound and each pair's regret; short searches give a placement; the two rule
 * out most pairs, and HiGHS solves the program over the rest. Where it cannot finish, the chain search has the
 * remaining time. It stops as soon as the placement is proven optimal.
 */

import { loadHighs } from '../solve/highs/highs.js';
import { solveBip } from './bip.js';
import { ChainSearch } from './chain-search.js';
import { placeGreedily } from './greedy.js';
import type { Incumbent } from './incumbent.js';
import type { Placement, Problem } from './problem.js';
import { relax } from './relaxation.js';
import { searchServers } from './server-search.js';

const FIRST_CHAINS_A_COPY = 100;
/** HiGHS is left out above this many pairs: it would spend the time and the memory before it found anything. */
const MAX_BIP_PAIRS = 200_000;
/** The most that each step may take of the time that is left. */
const SHARE = { relaxation: 0.4, firstSearch: 0.3, serverSearch: 0.5, bip: 0.6, bipWithNoPlacement: 0.9 };

export async function optimise(problem: Problem, incumbent: Incumbent, deadlineMs: number): Promise<void> {
  const { standing } = incumbent;
  const after = (share: number): number => Date.now() + share * (deadlineMs - Date.now());

  incumbent.offer(placeGreedily(problem));
  // Spreading the load evenly ignores cost, and seldom runs out of room.
  if (!standing.placement) incumbent.offer(placeGreedily(problem, (_, fullness) => fullness));
  const relaxation = relax(problem, incumbent.upperBound, after(SHARE.relaxation));
  const { bound, regret } = relaxation;
  incumbent.raiseBound(bound);
  incumbent.offer(placeGreedily(problem, (pair) => regret[pair]));

  function searchChains(chainsACopy: number, untilMs: number, from?: Placement): void {
    const search = new ChainSearch(problem, relaxation, from);
    for (const placement of search.improvements(standing.cost, chainsACopy, untilMs)) {
      incumbent.offer(placement);
      if (incumbent.isProven) return;
    }
  }

  async function solveOverContenders(): Promise<void> {
    const { placement, cost } = standing;
    const chosen = new Set(placement);
    const pairs = [...regret.keys()].filter(
      (pair) => chosen.has(pair) || incumbent.canBeBeatenAt(bound + regret[pair]),
    );
    if (pairs.length > MAX_BIP_PAIRS) return;
    solveBip(await loadHighs(), problem, pairs, {
      deadlineMs: after(placement ? SHARE.bip : SHARE.bipWithNoPlacement),
      start: placement && { placement, cost },
      onPlacement: (found) => incumbent.offer(found),
      // The optimum is made of these pairs, so their bound holds for the whole problem.
      onBound: (found) => incumbent.raiseBound(found),
    });
  }

  const steps = [
    problem.fixedCost.some((cost) => cost > 0)
      ? () => searchServers(problem, relaxation, incumbent, after(SHARE.serverSearch))
      : () => searchChains(FIRST_CHAINS_A_COPY, after(SHARE.firstSearch)),
    solveOverContenders,
    () => searchChains(Infinity, deadlineMs, standing.placement),
  ];
  for (const step of steps) if (!incumbent.isProven) await step();
}
