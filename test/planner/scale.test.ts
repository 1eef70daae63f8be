/** Catalogs too large for brute force, which take the solver through its stand-ins and its grid. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { sum } from '../../base/numbers.js';
import { downloads, workloadOf } from '../../bench/planner/libraries.js';
import { loadConfig } from '../../placement/config/load.js';
import { buildProblem } from '../../placement/model/build.js';
import { loadInputs } from '../../placement/planner.js';
import { onGrid } from '../../placement/solve/bound/grid.js';
import { resolvePlace } from '../../placement/workload/places.js';
import { sharedPath, tempFolder } from '../support/files.js';
import { uncappedBoundUsd } from './brute-force.js';
import { designOf, obeysRules, objectsOf, priceDesign } from './reference.js';
import { inputsOf, makePlan } from './support.js';

const CONFIG = {
  origin: { location: 'aws:us-east-1' },
  regions: {
    include: ['aws:us-*', 'aws:eu-west-*', 'aws:ap-south-1', 'aws:ap-northeast-1', 'aws:sa-east-1', 'gcp:us-central1'],
  },
  latency: { maxMs: 80, coverage: 0.9 },
  replicas: 2,
};

function expectValid(inputs, solution) {
  const [objects, design] = [objectsOf(inputs), designOf(inputs, solution)];
  const reference = priceDesign(inputs, objects, design);
  expect(reference.meetsLatency).toBe(true);
  expect(objects.every((object, index) => obeysRules(inputs, object, design.holders[index]))).toBe(true);
  expect(solution.plan.monthlyUsd).toBeCloseTo(reference.monthlyUsd, 4);
  expect(solution.plan.oneTimeUsd).toBeCloseTo(reference.oneTimeUsd, 4);
}

function coldLibrary(objects, mix) {
  const { sizeBytes, requests } = downloads(objects);
  return workloadOf({ sizeBytes, requests: requests.map((count) => count / 50) }, mix, 6);
}

// The bound takes a part of the VM type that a first copy needs, so it is looser where that decides the types.
test.each([
  ['spread', 10_000, 1.02],
  ['placed', 10_000, 1.02],
  ['spread', 24, 1.05],
])(
  '3,000 objects with %s demand, copied within %i hours, get a valid plan just above a true bound',
  async (mix, maxCopyHours, mostRatio) => {
    const inputs = inputsOf({ ...CONFIG, vm: { maxCopyHours } }, coldLibrary(3000, mix));
    const solution = await makePlan(inputs);
    const { objectiveUsd, lowerBoundUsd, baselines, monthlyUsd } = solution.plan;
    expectValid(inputs, solution);
    expect(objectiveUsd / lowerBoundUsd).toBeLessThan(mostRatio);
    expect(monthlyUsd).toBeLessThan(
      baselines.find(({ name }) => name === 'everything in every planned site').monthlyUsd,
    );

    // Given a poor plan and a high ceiling, the bound must still stay under the good plan.
    expect(await uncappedBoundUsd(inputs, undefined, objectiveUsd)).toBeLessThan(objectiveUsd);
  },
);

test("the bound's grid shrinks a catalog and keeps its totals", () => {
  const { objects } = buildProblem(inputsOf(CONFIG, coldLibrary(5000, 'spread')));
  const grid = onGrid(objects);
  expect(grid.count).toBeLessThan(objects.count / 4);
  for (const key of ['sizeGiB', 'spreadGiB', 'spreadRequests'])
    expect(sum(grid[key]) / sum(objects[key])).toBeCloseTo(1, 9);
  expect(sum(grid.objects)).toBeLessThanOrEqual(objects.count);
});

test('the order of the input rows changes nothing', async () => {
  const countries = ['US', 'DE', 'JP'];
  const catalog = Array.from({ length: 150 }, (_, n) => `file-${n},${1e6 + ((n * 7919) % 997) * 3e7}`);
  const demand = Array.from(
    { length: 500 },
    (_, n) => `file-${(n * 31) % 150},${(((n * 13) % 17) + 0.1) / 7},${countries[n % 7] ?? ''}`,
  );
  const planIn = async (order) => {
    const audience = Object.fromEntries(
      order([
        ['US', 5],
        ['DE', 3],
        ['JP', 2],
      ]),
    );
    const folder = tempFolder({
      'edgeplan.yaml': JSON.stringify({
        ...CONFIG,
        regions: { include: order(CONFIG.regions.include) },
        audience,
        catalog: 'catalog.csv',
        demand: ['demand.csv'],
      }),
      'catalog.csv': ['path,size', ...order(catalog)].join('\n'),
      'demand.csv': ['path,requests,country', ...order(demand)].join('\n'),
    });
    return (await makePlan(await loadInputs(await loadConfig(join(folder, 'edgeplan.yaml'))))).plan;
  };
  const shuffled = (rows) =>
    rows
      .map((row, index) => ({ row, key: Math.sin(index + 1) }))
      .sort((a, b) => a.key - b.key)
      .map(({ row }) => row);
  expect(await planIn(shuffled)).toEqual(await planIn((rows) => rows));
});

test('the 34 TB DANDI catalog, as two CSV tables, gets a valid plan on real prices, with an origin that serves', {
  timeout: 180_000,
}, async (context) => {
  const source = sharedPath(context, 'workloads', 'catalog-dandi-000409');
  const table = (name) =>
    readFileSync(join(source, name), 'utf8')
      .trim()
      .split('\n')
      .slice(1)
      .map((row) => row.split('\t'));
  const assets = JSON.parse(gunzipSync(readFileSync(join(source, 'assets.json.gz'))).toString());
  const audience = {};
  for (const [place, bytes] of table('by_region.tsv')) {
    const country = resolvePlace(place)?.slice(0, 2);
    if (country) audience[country] = (audience[country] ?? 0) + Number(bytes);
  }
  const folder = tempFolder({
    'edgeplan.yaml': JSON.stringify({
      catalog: 'catalog.csv',
      demand: ['demand.csv'],
      audience,
      origin: { ...CONFIG.origin, serve: true },
      latency: { maxMs: 120, coverage: 0.9 },
    }),
    'catalog.csv': ['path,size', ...assets.map(({ path, size }) => `${path},${size}`)].join('\n'),
    'demand.csv': [
      'path,bytes',
      ...table('by_asset.tsv').map(([path, bytes]) => `${path},${Math.round(bytes / 30.4)}`),
    ].join('\n'),
  });
  const inputs = await loadInputs(await loadConfig(join(folder, 'edgeplan.yaml')));
  const solution = await makePlan(inputs);
  expect(solution.plan.catalog.objects).toBe(1582);
  expect(solution.plan.objectiveUsd / solution.plan.lowerBoundUsd).toBeLessThan(1.02);
  expectValid(inputs, solution);
});

test('an abort ends the solver in the middle of its work', async () => {
  const controller = new AbortController();
  const steps = [];
  const onProgress = ({ step }) => {
    steps.push(step);
    controller.abort(new Error('enough'));
  };
  const planning = makePlan(inputsOf({ latency: CONFIG.latency }, workloadOf(downloads(20_000), 'placed')), {
    signal: controller.signal,
    onProgress,
  });
  await expect(planning).rejects.toThrow('enough');
  expect(steps[0]).toBe('choosing sites');
});
