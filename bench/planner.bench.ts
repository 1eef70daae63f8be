/**
 * The planner from CSV tables to a plan, beside the released build, the best simple placement and the direct BIP.
 * Arguments: parts of case names, such as `archive/100000/`, `regional`, `gap`, `providers`, `machines`, `origin`, `example`, `direct` or `random`;
 * and `--no-peers`, which leaves out the released build.
 */

import { dirname, join } from 'node:path';
import { formatBytes, formatCount, formatUsd } from '../base/format.js';
import { leastBy, range } from '../base/numbers.js';
import { packagePath } from '../base/package.js';
import { loadConfig } from '../placement/config/load.js';
import type { ConfigInput } from '../placement/config/schema.js';
import { buildProblem } from '../placement/model/build.js';
import { readNetworkData } from '../placement/network/load.js';
import type { Plan } from '../placement/plan/plan.js';
import { loadInputs, makePlan } from '../placement/planner.js';
import type { Workload } from '../placement/workload/types.js';
import { solveDirectly } from './planner/direct.js';
import { explainGap } from './planner/gap.js';
import {
  ARCHIVE_OBJECTS,
  archive,
  downloads,
  hasArchive,
  type Mix,
  realArchive,
  regional,
  twelveMachines,
  withChangedDemand,
  workloadOf,
} from './planner/libraries.js';
import { type Measured, objectiveOnThisModel, planOnce } from './planner/measure.js';
import { fillByPopularity } from './planner/most-requested.js';
import { withProject, writeTables } from './planner/project.js';
import { planRandomConfigs } from './planner/random-run.js';
import { releasedBuild } from './released.js';
import { inTurns, median, ratiosOf } from './turns.js';

const ALL_REGIONS = Object.keys(readNetworkData().regions);
const CONFIG: ConfigInput = {
  origin: { location: 'aws:us-east-1' },
  regions: { include: ALL_REGIONS },
  latency: { maxMs: 80, coverage: 0.95 },
  replicas: 2,
};
const ON_EVERY_PROVIDER: ConfigInput = {
  ...CONFIG,
  providers: ['aws', 'gcp', 'hetzner', 'linode'],
  regions: { include: ['*', ...ALL_REGIONS] },
};
const ORIGINS: Record<string, ConfigInput['origin']> = {
  copied: { location: 'aws:us-east-2' },
  s3: { location: 'aws:us-east-2', serve: true },
  r2: { location: 'US-OH', serve: true, endpoint: 'https://account.r2.cloudflarestorage.com' },
};
const ORIGIN_CONFIGS: Record<string, ConfigInput> = {
  anywhere: { providers: ON_EVERY_PROVIDER.providers },
  clouds: { latency: { maxMs: 120, coverage: 0.9 } },
  providers: { providers: ON_EVERY_PROVIDER.providers, latency: { maxMs: 120, coverage: 0.9 } },
};
const DOWNLOADS: [objects: number, mix: Mix][] = [
  [100_000, 'spread'],
  [100_000, 'placed'],
  [1_000_000, 'spread'],
  [1_000_000, 'placed'],
  [10_000_000, 'spread'],
];
const REGIONAL: ConfigInput = {
  ...CONFIG,
  latency: { maxMs: 80, coverage: 0.9 },
  rules: [{ match: 'eu/**', storeIn: ['aws:eu-central-1', 'aws:eu-west-1'] }],
};
/** With 34 regions and 30 audiences the direct BIP aborts in HiGHS, which would compare nothing. */
const DIRECT = { objects: 100, countries: [10, 20], limitSeconds: 120 };
/** Of each case with 100,000 objects on AWS and Google, whose ratios are near their targets. */
const RUNS = 3;

const wanted = process.argv.slice(2);
const isWanted = (name: string): boolean =>
  wanted.every((part) => part.startsWith('--')) || wanted.some((part) => name.includes(part));
const row = (...cells: string[]): void => console.log(`| ${cells.join(' | ')} |`);

const inSeconds = (seconds: number): string => `${seconds.toFixed(1)} s`;
const gapOf = (plan: Plan): string => `${(100 * (plan.objectiveUsd / plan.lowerBoundUsd - 1)).toFixed(2)}%`;
const figuresOf = (runs: Measured[], key: Exclude<keyof Measured, 'plan'>): number[] => runs.map((run) => run[key]);
/** What is printed after the table. */
const peers: string[] = [];

function printRow(name: string, runs: Measured[]): void {
  const { plan } = runs[0];
  const rivals = plan.baselines.filter(
    ({ name, meetsTargets }) => meetsTargets && !/CloudFront|Cloud CDN|R2|planned/.test(name),
  );
  const rival = leastBy(rivals, ({ monthlyUsd }) => monthlyUsd);
  const bills = [formatUsd(plan.monthlyUsd), rival ? formatUsd(rival.monthlyUsd) : 'none'];
  const times = (['seconds', 'cpuSeconds'] as const).map((key) => inSeconds(median(figuresOf(runs, key))));
  row(name, ...times, formatBytes(median(figuresOf(runs, 'peakBytes'))), gapOf(plan), ...bills);
}

function measure(name: string, configFile: string): Measured {
  const measured = planOnce(configFile);
  printRow(name, [measured]);
  return measured;
}

async function compareWithReleased(name: string, configFile: string, own: Measured[], old: Measured[]): Promise<void> {
  const costs = [await objectiveOnThisModel(configFile, old[0].plan), own[0].plan.objectiveUsd].map((usd) =>
    formatUsd(usd),
  );
  const share = ratiosOf(figuresOf(own, 'seconds'), figuresOf(old, 'seconds'));
  peers.push(
    `${name}: the released build takes ${inSeconds(median(figuresOf(old, 'seconds')))}, and this one ${share.text} of that (target: 0.5). On this model its layout costs ${costs[0]}, and this one's ${costs[1]}.`,
  );
}

function compareWithFirst(name: string, first: Measured[], again: Measured[]): void {
  printRow(`${name}/replan`, again);
  const [share, before] = (['seconds', 'solvingFromSeconds'] as const).map(
    (key) => ratiosOf(figuresOf(again, key), figuresOf(first, 'seconds')).text,
  );
  peers.push(
    `${name}: a replan takes ${share} of the first plan's time (target: a third), and ${before} before its solver starts.`,
  );
}

/** A case that the released build can plan too. */
async function measureOnClouds(name: string, make: () => Workload, config = CONFIG): Promise<void> {
  if (!isWanted(name)) return;
  const workload = make();
  const objects = workload.catalog.paths.length;
  const hasPeer = objects >= 100_000 && objects <= 1_000_000 && !wanted.includes('--no-peers');
  const build = hasPeer && (await releasedBuild());
  await withProject(workload, config, async (file) => {
    const folder = dirname(file);
    const planFile = join(folder, 'plan.json');
    const replan = async (): Promise<Measured> => {
      writeTables(folder, withChangedDemand(workload));
      const measured = planOnce(file, undefined, planFile, planFile);
      writeTables(folder, workload);
      return measured;
    };
    const { own, old, again } = await inTurns(objects === 100_000 ? RUNS : 1, {
      own: async () => planOnce(file, undefined, planFile),
      old: build && (async () => planOnce(file, build)),
      again: objects === 100_000 && replan,
    });
    printRow(name, own);
    if (old.length > 0) await compareWithReleased(name, file, own, old);
    if (again.length > 0) compareWithFirst(name, own, again);
  });
}

async function compareWithDirect(configFile: string): Promise<void> {
  const inputs = await loadInputs(await loadConfig(configFile));
  const startMs = performance.now();
  const { plan } = await makePlan(inputs);
  const seconds = (performance.now() - startMs) / 1000;
  const direct = await solveDirectly(buildProblem(inputs), DIRECT.limitSeconds);
  const isMatched = direct.objectiveUsd <= plan.objectiveUsd * (1 + 1e-6);
  const ratio = (isMatched ? direct.foundSeconds : direct.seconds) / seconds;
  console.log(
    `\n${formatCount(DIRECT.objects)} objects, ${plan.audiences.length} audiences, the AWS regions that are not opt-in:\n`,
  );
  row('Solver', 'Time', 'Objective');
  row('---', '---:', '---:');
  row('edgeplan', `${seconds.toFixed(1)} s`, formatUsd(plan.objectiveUsd));
  row(
    'direct BIP',
    `${direct.seconds.toFixed(1)} s`,
    direct.objectiveUsd < Infinity ? formatUsd(direct.objectiveUsd) : 'no plan',
  );
  console.log(
    `\n${isMatched ? '' : 'More than '}${ratio.toFixed(0)} times sooner to that cost or better (target: 20).`,
  );
}

row('Case', 'Time', 'CPU', 'Memory', 'Proven gap', 'Monthly', 'Best simple placement');
row('---', '---:', '---:', '---:', '---:', '---:', '---:');
if (isWanted('example')) measure('example', packagePath('examples/starter/edgeplan.yaml'));
for (const [objects, mix] of DOWNLOADS)
  await measureOnClouds(`downloads/${objects}/${mix}`, () => workloadOf(downloads(objects), mix));
await measureOnClouds('regional/100000', () => regional(100_000), REGIONAL);
for (const objects of hasArchive() ? [ARCHIVE_OBJECTS, 100_000] : [])
  await measureOnClouds(`archive/${objects}/spread`, () => workloadOf(archive(objects), 'spread'));
if (isWanted('gap')) {
  const explain = (file: string): Promise<string> => explainGap(file, planOnce(file).plan);
  peers.push(`regional/100000: ${await withProject(regional(100_000), REGIONAL, explain)}`);
}
if (isWanted('providers/100000/spread')) {
  const workload = workloadOf(downloads(100_000), 'spread');
  await withProject(workload, ON_EVERY_PROVIDER, async (file) => measure('providers/100000/spread', file));
}
for (const [kind, config] of Object.entries(hasArchive() ? ORIGIN_CONFIGS : {})) {
  for (const [store, origin] of Object.entries(ORIGINS)) {
    const name = `origin/${kind}/${store}`;
    if (!isWanted(name)) continue;
    await withProject(realArchive(), { ...config, origin }, async (file) => measure(name, file));
  }
}
for (const prices of ['even', 'uneven'] as const) {
  const name = `machines/100000/${prices}`;
  if (!isWanted(name)) continue;
  const config = {
    providers: [],
    machines: twelveMachines(prices),
    latency: { maxMs: 80, coverage: 0.8 },
    replicas: 2,
  };
  await withProject(workloadOf(downloads(100_000), 'spread'), config, async (file) => {
    const { monthlyUsd } = measure(name, file).plan;
    const problem = buildProblem(await loadInputs(await loadConfig(file)));
    const peer = fillByPopularity(problem);
    const saving = `${(100 * (1 - monthlyUsd / peer.monthlyUsd)).toFixed(1)}%`;
    const coverage = `${(100 * (1 - peer.missed[0] / problem.targets[0].total)).toFixed(1)}%`;
    peers.push(
      `${name}: filling each disk by popularity costs ${formatUsd(peer.monthlyUsd)} with ${coverage} within 80 ms${peer.fits ? '' : ', and overloads a port'}. The plan saves ${saving}.`,
    );
  });
}
if (peers.length > 0) console.log(`\n${peers.join('\n')}`);
if (!hasArchive()) console.log('\nThe archive is skipped: docs/benchmarks/planner.md says where its catalog goes.');
for (const countries of DIRECT.countries.filter((count) => isWanted(`direct/${count}`))) {
  const config = { ...CONFIG, regions: { include: ['aws:*'] } };
  await withProject(workloadOf(downloads(DIRECT.objects), 'spread', countries), config, compareWithDirect);
}
if (isWanted('random')) await planRandomConfigs(range(200).map((seed) => seed + 1));
