/** The paper's experiment with 1 to 50 contents. It gives no contents, so they are drawn from the ranges of its tables. */
import { range, sumOf } from '../../base/numbers.js';
import { packagePath } from '../../base/package.js';
import { placeGreedily } from '../../placement/paper/greedy.js';
import { readInstance } from '../../placement/paper/instance.js';
import { costOf, toProblem } from '../../placement/paper/problem.js';
import { seededRandom } from '../../placement/paper/random.js';
import { solveInstance } from '../../placement/paper/solve.js';

const MOST_CONTENTS = 50;
const RANDOM_PLACEMENTS = 100;

export interface SweepRow {
  contents: number;
  optimal: number;
  greedy: number;
  /** The mean cost of putting each content on a random server with room. */
  unoptimised: number;
}

export async function sweep(counts = range(MOST_CONTENTS).map((index) => index + 1)): Promise<SweepRow[]> {
  const { servers } = await readInstance(packagePath('examples', 'paper', 'table-1.json'));
  const random = seededRandom(2021);
  const between = (least: number, most: number): number => least + Math.floor(random() * (most - least + 1));
  const contents = range(MOST_CONTENTS).map((k) => ({
    id: `k${k + 1}`,
    needs: { cpuHours: between(20, 70), storageMB: between(30, 78), bandwidthMBps: between(269, 1034) / 100 },
  }));

  const rows: SweepRow[] = [];
  for (const count of counts) {
    const instance = { servers, contents: contents.slice(0, count) };
    const { cost, lowerBound } = await solveInstance(instance, {
      method: 'bip',
      capacity: 'total',
      timeLimitSeconds: 300,
    });
    if (lowerBound < cost) throw new Error(`The placement of ${count} contents was not proven optimal.`);
    const problem = toProblem(instance, 'total');
    const costBy = (scoreOf?: () => number): number =>
      costOf(problem, placeGreedily(problem, scoreOf) ?? new Int32Array());
    const anyServer = seededRandom(count);
    const unoptimised = sumOf(range(RANDOM_PLACEMENTS), () => costBy(anyServer)) / RANDOM_PLACEMENTS;
    rows.push({ contents: count, optimal: cost, greedy: costBy(), unoptimised });
  }
  return rows;
}
