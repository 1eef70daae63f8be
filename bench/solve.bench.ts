/**
 * `edgeplan solve` on public instances, beside plain HiGHS on the direct model.
 * Arguments: parts of instance names, such as `gap/d`; `--all` for the large ones too; `--peer` for HiGHS on every one.
 */
import { existsSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { packagePath } from '../base/package.js';
import { solveBip } from '../placement/paper/bip.js';
import type { Instance } from '../placement/paper/instance.js';
import { costOf, toProblem } from '../placement/paper/problem.js';
import { solveInstance } from '../placement/paper/solve.js';
import { loadHighs } from '../placement/solve/highs/highs.js';
import { readBenchmark, readBestKnown } from './solve/instances.js';

const SECONDS = 10;
const MAX_PAIRS = 30 * 900;
const TARGET = { worstPercent: 1, meanPercent: 0.3 };
/** The peer takes its whole time on these, so by default it runs on a few. */
const PEER_SAMPLE = ['gap/d20200', 'gap/d15900', 'gap/e20100', 'gap/e30900', 'sscflp/holmberg-p59'];

const folder = process.env.EDGEPLAN_BENCHMARKS ?? packagePath('..', 'shared', 'benchmarks');
if (!existsSync(folder)) {
  console.log('Skipped: set EDGEPLAN_BENCHMARKS to the folder of instances that docs/benchmarks/solve.md describes.');
  process.exit(0);
}
const { values: flags, positionals: wanted } = parseArgs({
  options: { all: { type: 'boolean' }, peer: { type: 'boolean' } },
  allowPositionals: true,
});

/** The cost that HiGHS has reached when the time is up. */
async function plainHighs(instance: Instance): Promise<number> {
  const solver = await loadHighs();
  const deadlineMs = Date.now() + SECONDS * 1000;
  const problem = toProblem(instance, 'total');
  const pairs = [...problem.cost.keys()].filter((pair) => problem.cost[pair] < Infinity);
  let cost = Infinity;
  solveBip(solver, problem, pairs, {
    deadlineMs,
    onPlacement: (placement) => {
      cost = Math.min(cost, costOf(problem, placement));
    },
    onBound: () => {},
  });
  return cost;
}

const percentOver = (cost: number, base: number): number => 100 * (cost / base - 1);
const percent = (value: number): string =>
  value === Infinity ? 'none found' : `${value.toFixed(3).replace('-0.000', '0.000')}%`;

console.log('| Instance | Size | Over best known | Proven within | Seconds | Plain HiGHS, over best known |');
console.log('|---|---|--:|--:|--:|--:|');
const results: { excess: number; isProven: boolean }[] = [];
for (const [name, bestKnown] of readBestKnown(folder)) {
  if (wanted.length > 0 && !wanted.some((part) => name.includes(part))) continue;
  const instance = readBenchmark(folder, name);
  const { servers, contents } = instance;
  if (servers.length * contents.length > MAX_PAIRS && !flags.all) continue;

  const startMs = performance.now();
  const { cost, lowerBound } = await solveInstance(instance, {
    method: 'bip',
    capacity: 'total',
    timeLimitSeconds: SECONDS,
  });
  const seconds = ((performance.now() - startMs) / 1000).toFixed(1);
  // Some best known costs are published to two decimals.
  if (lowerBound > bestKnown + 0.01) throw new Error(`${name}: the bound ${lowerBound} is above a known cost.`);
  const runsPeer = flags.peer || PEER_SAMPLE.includes(name);
  const peer = runsPeer ? percent(percentOver(await plainHighs(instance), bestKnown)) : '';
  const excess = percentOver(cost, bestKnown);
  results.push({ excess, isProven: lowerBound === cost });
  const cells = [percent(excess), percent(percentOver(cost, lowerBound)), seconds, peer];
  console.log(`| ${name} | ${servers.length} × ${contents.length} | ${cells.join(' | ')} |`);
}
if (results.length === 0) throw new Error(`No instance matches ${wanted.join(' or ')}. Large ones need --all.`);

const worst = Math.max(...results.map(({ excess }) => excess));
const mean = results.reduce((sum, { excess }) => sum + excess, 0) / results.length;
console.log('\n| Figure | Measured | Target |\n|---|--:|--:|');
console.log(`| Worst, over best known | ${percent(worst)} | ${TARGET.worstPercent}% |`);
console.log(`| Mean, over best known | ${percent(mean)} | ${TARGET.meanPercent}% |`);
console.log(`| Proven optimal | ${results.filter(({ isProven }) => isProven).length} of ${results.length} | |`);
if (worst > TARGET.worstPercent || mean > TARGET.meanPercent) process.exitCode = 1;
