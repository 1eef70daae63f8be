/** Which entries and holders could meet each latency target, on the fastest route that any plan could have. */

import { slowShare } from '../../model/latency.js';
import type { Problem } from '../../model/problem.js';
import { fastestRoutesMs } from '../../model/reach.js';

/** An entry that is fast for some of an audience. Through any other, all of it misses every target. */
export interface NearEntry {
  entry: number;
  /** By target, then holder: the share of the audience that is slow. */
  slow: Float64Array[];
}

/** By audience. `regions` has each place's. */
export function nearEntriesOf(problem: Problem, regions: number[]): NearEntry[][] {
  const onwardMs = fastestRoutesMs(problem);
  return problem.audiences.map((audience) =>
    regions.flatMap((from, entry) => {
      if (problem.targets.every(({ maxMs }) => slowShare(audience, from, 0, maxMs) === 1)) return [];
      const slow = problem.targets.map(({ maxMs }) => {
        const shares = new Float64Array(regions.length).fill(1);
        for (let holder = 0; holder < regions.length; holder++) {
          if (regions[holder] !== from || holder === entry)
            shares[holder] = slowShare(audience, from, onwardMs[from][regions[holder]], maxMs);
        }
        return shares;
      });
      return { entry, slow };
    }),
  );
}
