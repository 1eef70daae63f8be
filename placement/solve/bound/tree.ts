/** Branches where the relaxation mixes what no plan can, then proves every leaf on the whole catalog. */

import { range, sum } from '../../../base/numbers.js';
import type { Threads } from '../../../base/threads.js';
import type { Layout } from '../../model/problem.js';
import type { Certified, Leaf, Prover, Root } from './prover.js';

export type ProverThreads = Pick<Threads<Pick<Prover, 'branch' | 'refit' | 'certify'>>, 'any'>;

/** Branching stops once the bound is this close to the plan. */
const GOOD_GAP = 0.007;
/** How many leaves are split side by side. It is fixed, so that the tree is the same on any number of cores. */
const SPLIT_AT_ONCE = 2;
/** The work for all leaves, in figures read, and what proving one takes for each client and place. */
const TREE_WORK = { buckets: 1.9e9, disks: 8e9 };
const PROOF_WORK = 14;
const MOST_LEAVES = { buckets: 12, disks: 50 };
/** Past so many leaves, a tree goes on only if it has closed this share of the gap. */
const TRIAL_LEAVES = 10;
const LEAST_PROGRESS = 0.2;
/** With a wider gap, a tree of one leaf is worth fitting to a larger sample. */
const WIDE_GAP = 0.03;
/** The proof's work limit: clients times steps. */
const PROOF_STEPS = 2e7;
/** To finish sooner it may give up this share of the plan, or of the gap that is left anyway. */
const PROOF_TOLERANCE = { ofPlan: 3e-4, ofGap: 0.02 };
const CLIENTS_A_PART = 200_000;

/**
 * Splits the weakest leaves until the bound is close to the plan, or more would take too long. Returns the leaves after each
 * round, the weakest first.
 */
export async function grow(
  threads: ProverThreads,
  { setup, leaf: root, size }: Root,
  planUsd: number,
): Promise<Leaf[][]> {
  const store = size.hasDisks ? 'disks' : 'buckets';
  const leafWork = 2 * size.branchWork + PROOF_WORK * size.clients * size.width;
  const most = Math.min(MOST_LEAVES[store], 1 + Math.floor(TREE_WORK[store] / leafWork));
  let leaves = [root];
  const rounds = [leaves];
  while (leaves.length < most && leaves[0].branches?.length) {
    if (leaves.length >= TRIAL_LEAVES && leaves[0].usd - root.usd < LEAST_PROGRESS * (planUsd - root.usd)) break;
    const weakest = leaves
      .slice(0, Math.min(SPLIT_AT_ONCE, most - leaves.length))
      .filter(({ usd, branches }) => branches?.length && usd * (1 + GOOD_GAP) < planUsd);
    if (weakest.length === 0) break;
    const children = weakest.flatMap(({ values, decisions, branches = [] }) =>
      branches.map((next) => threads.any('branch', setup, { values, decisions }, next)),
    );
    leaves = [...leaves.filter((leaf) => !weakest.includes(leaf)), ...(await Promise.all(children))];
    leaves.sort((a, b) => a.usd - b.usd);
    rounds.push(leaves);
  }
  return rounds;
}

/** Every leaf must be proved, so this is the first round that is close to the plan, or all but as strong as the best. */
export function worthProving(rounds: readonly Leaf[][], planUsd: number): Leaf[] {
  const bestUsd = Math.max(...rounds.map(([weakest]) => weakest.usd));
  const enoughUsd = Math.min(planUsd / (1 + GOOD_GAP), bestUsd - PROOF_TOLERANCE.ofPlan * planUsd);
  return rounds.find(([weakest]) => weakest.usd >= enoughUsd) ?? rounds[0];
}

/** A catalog that is too large for branching gains more from a larger sample. */
export async function refitted(
  threads: ProverThreads,
  { setup, isSampled }: Root,
  leaves: Leaf[],
  planUsd: number,
): Promise<Leaf[]> {
  const isWorthIt = isSampled && leaves.length === 1 && planUsd > leaves[0].usd * (1 + WIDE_GAP);
  return isWorthIt ? [await threads.any('refit', setup, leaves[0])] : leaves;
}

export function certifyAll(
  threads: ProverThreads,
  { setup, size }: Root,
  leaves: readonly Leaf[],
  planUsd: number,
): Promise<Certified[]> {
  const share = {
    parts: Math.max(1, Math.round(size.clients / CLIENTS_A_PART)),
    clientSteps: (size.effort * PROOF_STEPS) / Math.sqrt(leaves.length),
  };
  const weakestUsd = Math.min(planUsd, ...leaves.map(({ usd }) => usd));
  const leastUsd = Math.max(PROOF_TOLERANCE.ofPlan * planUsd, PROOF_TOLERANCE.ofGap * (planUsd - weakestUsd));
  return Promise.all(
    leaves.map(async (leaf) => {
      const toleranceUsd = leastUsd + Math.max(0, Math.min(leaf.usd, planUsd) - weakestUsd) / 2;
      const parts = range(share.parts).map((part) =>
        threads.any('certify', setup, leaf, { ...share, part, toleranceUsd }),
      );
      return { ...leaf, itemsUsd: sum(await Promise.all(parts)) };
    }),
  );
}

/** What the search should try: each leaf's layout, and every option, those that the leaves use most first. */
export function hintsOf(leaves: readonly Leaf[]): { seeds: Layout[]; options: number[] } {
  const use = leaves[0].use.map((_, option) => Math.max(...leaves.map((leaf) => leaf.use[option])));
  const options = range(use.length).filter((option) => use[option] >= 0);
  return { seeds: leaves.map(({ layout }) => layout), options: options.sort((a, b) => use[b] - use[a]) };
}
