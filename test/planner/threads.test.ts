/** A catalog large enough for classes, several threads and a quick replan. */
import { expect, test } from 'vitest';
import { sum } from '../../base/numbers.js';
import { downloads, regional, withChangedDemand, workloadOf } from '../../bench/planner/libraries.js';
import { evaluate } from '../../placement/bill/evaluate.js';
import { buildProblem } from '../../placement/model/build.js';
import { classesOf } from '../../placement/model/classes.js';
import { makePlan } from '../../placement/planner.js';
import { Prover } from '../../placement/solve/bound/prover.js';
import { setupFor } from '../../placement/solve/bound/setup.js';
import { Finder } from '../../placement/solve/finder.js';
import { loadHighs } from '../../placement/solve/highs/highs.js';
import { Explorer } from '../../placement/solve/search/explorer.js';
import { designOf, objectsOf, priceDesign } from './reference.js';
import { inputsOf } from './support.js';

const CONFIG = {
  origin: { location: 'aws:us-east-1' },
  regions: {
    include: ['aws:us-*', 'aws:eu-west-*', 'aws:ap-south-1', 'aws:ap-northeast-1', 'gcp:us-*', 'gcp:europe-west1'],
  },
  latency: { maxMs: 80, coverage: 0.8 },
  replicas: 2,
};
const workload = workloadOf(downloads(12_000), 'spread', 12);
const inputs = inputsOf(CONFIG, workload);
const first = await makePlan(inputs, { threads: 3, skipEstimates: true });

test('the plan and its bound are the same on one thread as on three', async () => {
  const { plan } = await makePlan(inputs, { threads: 1, skipEstimates: true });
  expect(plan).toEqual(first.plan);
});

test('a plan that was made on classes is right for every object, and close to its bound', () => {
  const problem = buildProblem(inputs);
  expect(classesOf(problem).problem.objects.count).toBeLessThan(0.5 * problem.objects.count);
  const reference = priceDesign(inputs, objectsOf(inputs), designOf(inputs, first));
  expect(reference.meetsLatency).toBe(true);
  expect(first.plan.monthlyUsd).toBeCloseTo(reference.monthlyUsd, 4);
  expect(first.plan.objectiveUsd / first.plan.lowerBoundUsd).toBeLessThan(1.015);
});

test('classes keep objects with audiences of their own apart, and cost what their members do', () => {
  const { placed } = workloadOf(downloads(500), 'placed', 12).demand;
  const start = new Uint32Array(12_001).map((_, object) => placed.start[Math.ceil(object / 24)]);
  const problem = buildProblem(
    inputsOf(CONFIG, { ...workload, demand: { ...workload.demand, placed: { ...placed, start } } }),
  );
  const classes = classesOf(problem);
  const layout = { sites: [0, 4], entry: problem.audiences.map((_, audience) => audience % 2) };
  const sets = [[0], [1], [0, 1]];
  const setOf = classes.problem.objects.cohort.map((_, index) => index % 3);
  const ofClasses = evaluate(classes.problem, { layout, placement: { sets, setOf } });
  const ofObjects = evaluate(problem, {
    layout,
    placement: { sets, setOf: classes.classOf.map((index) => setOf[index]) },
  });
  expect(ofClasses.objectiveUsd).toBeCloseTo(ofObjects.objectiveUsd, 6);
  expect(ofClasses.missed[0] / ofObjects.missed[0]).toBeCloseTo(1, 10);
  expect(sum(classes.problem.objects.objects)).toBe(12_000);
});

async function replan(changed) {
  const { plan } = await makePlan(changed, { previous: first.plan, skipEstimates: true });
  return { plan, sites: plan.sites.map(({ id }) => id) };
}

test('a replan after a small change keeps the sites, and still proves its bound', async () => {
  const { plan, sites } = await replan(inputsOf(CONFIG, withChangedDemand(workload)));
  expect(sites).toEqual(first.plan.sites.map(({ id }) => id));
  expect(plan.objectiveUsd / plan.lowerBoundUsd).toBeLessThan(1.025);
});

test('a replan finds what an eased target saves, as a first plan would', async () => {
  const eased = inputsOf({ ...CONFIG, latency: { maxMs: 250, coverage: 0.8 } }, workload);
  const { plan, sites } = await replan(eased);
  expect(sites.length).toBeLessThan(first.plan.sites.length);
  expect(plan.objectiveUsd / plan.lowerBoundUsd).toBeLessThan(1.025);
});

test.each([
  ['buckets and a confined part', { rules: [{ match: 'eu/**', storeIn: ['aws:eu-west-1', 'aws:eu-west-2'] }] }],
  ['a target on bytes', { latency: { maxMs: 100, coverage: 0.6, count: 'bytes' } }],
  ['disks', { providers: ['hetzner'], regions: { include: ['*'] }, latency: { maxMs: 150, coverage: 0.5 } }],
])('with %s, what the kernel expects of its multipliers is what they are proved to give', async (_, config) => {
  const highs = await loadHighs();
  const library = regional(60);
  library.catalog.sizeBytes = library.catalog.sizeBytes.map((size) => Math.ceil(size / 100));
  const problem = buildProblem(inputsOf({ ...CONFIG, ...config }, library));
  const explorer = new Explorer(problem, highs);
  explorer.explore([{ sites: [], entry: [] }], [], 0);
  const prover = new Prover(problem, () => problem.objects);
  const { setup, leaf } = prover.root(setupFor(problem, explorer.best, 2 * explorer.best.usd));
  const itemsUsd = prover.certify(setup, leaf, { part: 0, parts: 1, clientSteps: 1e7, toleranceUsd: 0 });
  const [{ boundUsd }] = prover.branchesAt(setup, [{ ...leaf, itemsUsd }]);
  expect(boundUsd / leaf.usd).toBeGreaterThan(0.999);
  expect(boundUsd / leaf.usd).toBeLessThan(1.005);
  expect(leaf.usd).toBeLessThan(explorer.best.usd);
});

test('multipliers that are fitted to a larger sample prove more of the whole catalog, and stay under a plan', async () => {
  const problem = buildProblem(inputsOf({ ...CONFIG, latency: { maxMs: 120, coverage: 0.7 } }, regional(8000)));
  const finder = new Finder(problem, await loadHighs());
  finder.start([], 1e6);
  finder.placeLeader();
  const prover = new Prover(problem, () => problem.objects);
  const { setup, leaf, isSampled } = prover.root(setupFor(problem, finder.explorer.best, 1.05 * finder.bestUsd));
  const [firstUsd, refittedUsd] = [leaf, prover.refit(setup, leaf)].map((node) => {
    const itemsUsd = prover.certify(setup, node, { part: 0, parts: 1, clientSteps: 3e6, toleranceUsd: 1 });
    return prover.branchesAt(setup, [{ ...node, itemsUsd }])[0].boundUsd;
  });
  expect(isSampled).toBe(true);
  expect(refittedUsd).toBeGreaterThan(firstUsd);
  expect(refittedUsd).toBeLessThan(finder.bestUsd);
});
