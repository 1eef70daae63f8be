/** `edgeplan solve`: the paper's model on abstract servers. `docs/paper.md` describes it. */

import { ExitCode, UserError } from '../../base/errors.js';
import { printable } from '../../base/format.js';
import { packagePath } from '../../base/package.js';
import { placeGreedily } from './greedy.js';
import { inWorker } from './in-worker.js';
import { Incumbent, type Standing } from './incumbent.js';
import type { Instance } from './instance.js';
import { type CapacityForm, type Problem, toProblem } from './problem.js';
import { relax } from './relaxation.js';
import { findShortage } from './shortage.js';

export interface SolveOptions {
  method: 'bip' | 'greedy';
  capacity: CapacityForm;
  timeLimitSeconds: number;
}

export interface SolveResult {
  cost: number;
  /** No placement costs less. It equals `cost` when the placement is proven optimal. */
  lowerBound: number;
  /** Each content's servers. */
  placement: Record<string, string[]>;
}

/** HiGHS looks at the clock only now and then, so the thread is ended at the deadline whatever it is doing. */
async function optimiseInWorker(problem: Problem, incumbent: Incumbent, deadlineMs: number): Promise<void> {
  const signal = AbortSignal.timeout(Math.max(0, Math.ceil(deadlineMs - Date.now())));
  function onProgress({ placement, lowerBound }: Standing): void {
    incumbent.offer(placement);
    incumbent.raiseBound(lowerBound);
  }
  const script = packagePath('dist', 'placement', 'paper', 'worker.js');
  await inWorker(script, { problem, deadlineMs }, { signal, onProgress }).catch((error: unknown) => {
    if (error !== signal.reason) throw error;
  });
}

function noPlacement({ lowerBound }: Standing, { method, timeLimitSeconds }: SolveOptions): string {
  if (lowerBound === Infinity) {
    return 'No placement is feasible: the contents cannot be packed within the capacities. Raise a capacity or add a server.';
  }
  return method === 'greedy'
    ? 'The greedy method ran out of room. A placement may still exist: try --method bip.'
    : `No placement was found in ${timeLimitSeconds} s. One may still exist: raise --time-limit.`;
}

/** The last bits of a sum depend on the order of the file's keys. */
function withoutNoise(cost: number): number {
  return Number.isInteger(cost) ? cost : Number(cost.toPrecision(15));
}

export async function solveInstance(instance: Instance, options: SolveOptions): Promise<SolveResult> {
  const deadlineMs = Date.now() + options.timeLimitSeconds * 1000;
  const problem = toProblem(instance, options.capacity);
  const shortage = findShortage(instance, problem);
  if (shortage) throw new UserError(`No placement is feasible: ${printable(shortage)}`, ExitCode.noPlan);

  const incumbent = new Incumbent(problem);
  const { standing } = incumbent;
  incumbent.offer(placeGreedily(problem));
  // For `bip` this is only the relaxation's first step, which proves the greedy placement optimal if no limit binds.
  const relaxUntilMs = options.method === 'greedy' ? deadlineMs : 0;
  incumbent.raiseBound(relax(problem, incumbent.upperBound, relaxUntilMs).bound);
  if (options.method === 'bip' && !incumbent.isProven) await optimiseInWorker(problem, incumbent, deadlineMs);
  if (!standing.placement) throw new UserError(noPlacement(standing, options), ExitCode.noPlan);

  const holders = instance.contents.map((): string[] => []);
  for (const pair of standing.placement.toSorted()) {
    holders[Math.floor(pair / problem.servers)].push(instance.servers[pair % problem.servers].id);
  }
  const placement = Object.fromEntries(instance.contents.map(({ id }, content) => [id, holders[content]]));
  return { cost: withoutNoise(standing.cost), lowerBound: withoutNoise(standing.lowerBound), placement };
}
