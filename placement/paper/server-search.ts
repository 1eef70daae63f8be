/**
 * Chooses which servers to pay for. A chain moves a few copies, so it seldom empties a server; this is a best-first
 * branch and bound on the servers with a fixed cost, which hands each promising set to a short chain search.
 */
import { ChainSearch } from './chain-search.js';
import type { Incumbent } from './incumbent.js';
import type { Problem } from './problem.js';
import { type Relaxation, relax } from './relaxation.js';

const CHAINS_A_COPY = 40;
const MAX_BRANCHES = 5000;

type Decision = 'used' | 'unused' | 'open';

interface Branch extends Pick<Relaxation, 'bound' | 'reward'> {
  decisions: Decision[];
}

/** What is left of the problem after the decisions, and the fixed costs that they commit to. */
function restrict(problem: Problem, decisions: readonly Decision[]): { rest: Problem; paid: number } | undefined {
  const { servers, replicas } = problem;
  const cost = problem.cost.slice();
  for (let content = 0, pair = 0; content < problem.contents; content++) {
    let choices = 0;
    for (let server = 0; server < servers; server++, pair++) {
      if (decisions[server] === 'unused') cost[pair] = Infinity;
      if (cost[pair] < Infinity) choices++;
    }
    if (choices < replicas[content]) return undefined;
  }
  const fixedCost = problem.fixedCost.map((each, server) => (decisions[server] === 'used' ? 0 : each));
  const paid = problem.fixedCost.reduce((sum, each, server) => sum + (decisions[server] === 'used' ? each : 0), 0);
  return { rest: { ...problem, cost, fixedCost }, paid };
}

export function searchServers(problem: Problem, root: Relaxation, incumbent: Incumbent, deadlineMs: number): void {
  const triedSets = new Set<string>();

  /** Undefined if the decisions leave nothing that could beat the incumbent. */
  function assess(decisions: readonly Decision[], reward: Float64Array) {
    const restricted = restrict(problem, decisions);
    if (!restricted) return undefined;
    const { rest, paid } = restricted;
    const relaxation = relax(rest, incumbent.upperBound - paid, deadlineMs, reward);
    const bound = paid + relaxation.bound;
    return incumbent.canBeBeatenAt(bound) ? { rest, paid, relaxation, bound } : undefined;
  }

  function trySet(decisions: readonly Decision[], reward: Float64Array): void {
    const key = decisions.map((decision) => Number(decision === 'used')).join('');
    const assessed = !triedSets.has(key) && assess(decisions, reward);
    triedSets.add(key);
    if (!assessed) return;
    const search = new ChainSearch(assessed.rest, assessed.relaxation);
    for (const placement of search.improvements(incumbent.upperBound - assessed.paid, CHAINS_A_COPY, deadlineMs)) {
      incumbent.offer(placement);
    }
  }

  const first = Array.from(problem.fixedCost, (cost): Decision => (cost > 0 ? 'open' : 'used'));
  /** Falling by bound. */
  const waiting: Branch[] = [{ decisions: first, bound: root.bound, reward: root.reward }];
  let leastLeafBound = Infinity;
  for (let count = 0; count < MAX_BRANCHES && Date.now() < deadlineMs; count++) {
    const branch = waiting.pop();
    if (!branch || !incumbent.canBeBeatenAt(branch.bound)) break;
    const assessed = assess(branch.decisions, branch.reward);
    if (!assessed) continue;
    const { bound, relaxation } = assessed;
    const { reward, serverValue, usage } = relaxation;

    // Going against the relaxation on a server adds its value to the bound, which often settles the matter.
    const decisions = branch.decisions.map((decision, server): Decision => {
      if (decision !== 'open' || incumbent.canBeBeatenAt(bound + Math.abs(serverValue[server]))) return decision;
      return serverValue[server] < 0 ? 'used' : 'unused';
    });
    const likely = (server: number): Decision => (usage[server] > 0.5 ? 'used' : 'unused');
    trySet(
      decisions.map((decision, server) => (decision === 'open' ? likely(server) : decision)),
      reward,
    );

    const doubt = (server: number): number => Math.round(20 * Math.min(usage[server], 1 - usage[server]));
    const [server] = [...decisions.keys()]
      .filter((each) => decisions[each] === 'open')
      .sort((a, b) => doubt(b) - doubt(a) || Math.abs(serverValue[a]) - Math.abs(serverValue[b]));
    if (server === undefined) {
      leastLeafBound = Math.min(leastLeafBound, bound);
      continue;
    }
    waiting.push(
      { decisions: decisions.with(server, 'unused'), bound: bound + Math.max(0, -serverValue[server]), reward },
      { decisions: decisions.with(server, 'used'), bound: bound + Math.max(0, serverValue[server]), reward },
    );
    waiting.sort((a, b) => b.bound - a.bound);
  }
  incumbent.raiseBound(Math.min(leastLeafBound, waiting.at(-1)?.bound ?? Infinity));
}
