/** Which entries and holders could meet each latency target, on the fastest route that any plan could have. */

import { range } from '../../../base/numbers.js';
import type { Problem } from '../../model/problem.js';
import { isWithin } from '../../model/problem.js';
import { fastestRoutesMs } from '../../model/reach.js';

/** For one audience: the entries and holders that meet a target or more, and the targets that each still misses. */
export interface FastRoutes {
  entry: Uint16Array;
  holder: Uint16Array;
  /** An index of `Relaxation.missSets`. */
  misses: Uint16Array;
}

/** `regions` has each place's. */
export function fastRoutesOf(
  problem: Problem,
  regions: number[],
): { fastRoutes: FastRoutes[][]; missSets: number[][] } {
  const onwardMs = fastestRoutesMs(problem);
  const missSets = [...problem.targetSets];
  const fastRoutes = problem.targetSets.map((targets) => {
    // A route misses the tightest few targets, so their number names the set.
    const byLimit = targets.toSorted((a, b) => problem.targets[a].maxMs - problem.targets[b].maxMs);
    const first = missSets.length;
    missSets.push(...range(targets.length).map((count) => byLimit.slice(0, count)));
    return problem.audiences.map(({ rttMs }) => {
      const found = { entry: [] as number[], holder: [] as number[], misses: [] as number[] };
      for (const [entry, from] of regions.entries()) {
        for (const [holder, to] of regions.entries()) {
          const missed = byLimit.findIndex((target) =>
            isWithin(rttMs[from] + onwardMs[from][to], problem.targets[target]),
          );
          if (missed < 0 || (from === to && entry !== holder)) continue;
          found.entry.push(entry);
          found.holder.push(holder);
          found.misses.push(first + missed);
        }
      }
      return {
        entry: Uint16Array.from(found.entry),
        holder: Uint16Array.from(found.holder),
        misses: Uint16Array.from(found.misses),
      };
    });
  });
  return { fastRoutes, missSets };
}
