import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkAgainstBruteForce } from './brute-force.js';
import { availability, origins } from './projects.js';
import { inputsOf, withDemandTimes, workloadOf } from './support.js';

const REGIONS = [
  ...['us-east-1', 'us-east-2', 'eu-central-1', 'ap-northeast-1', 'sa-east-1', 'ap-south-1'].map((id) => `aws:${id}`),
  ...['us-central1', 'us-east1', 'europe-north1', 'europe-west3', 'asia-east1'].map((id) => `gcp:${id}`),
];
const RUNS = Number(process.env.EDGEPLAN_PROPERTY_RUNS ?? 40);

const sometimes = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const latency = fc.record({
  maxMs: fc.constantFrom(80, 140, 200, 260),
  coverage: fc.constantFrom(0.4, 0.7, 0.9, 1),
  count: fc.constantFrom('requests', 'requests', 'bytes'),
});
const requests = fc.constantFrom(0, 0.3, 2, 15, 400);

const instances = fc
  .record({
    regions: fc.subarray(REGIONS, { minLength: 2, maxLength: 3 }),
    audiences: fc.subarray(['BR', 'DE', 'IN', 'JP', 'US', 'aws:us-east-1'], { minLength: 2, maxLength: 3 }),
    origin: origins,
  })
  .chain(({ regions, audiences, origin }) => {
    const object = fc.record({
      sizeGiB: fc.constantFrom(0, 0.01, 5, 300, 4000, 60_000),
      spread: requests,
      storageClass: fc.constantFrom(...origin.classes),
      requests: sometimes(fc.record(Object.fromEntries(audiences.map((id) => [id, requests])))),
    });
    const rule = fc.record(
      {
        match: fc.constantFrom('0', '1', '[01]'),
        storeIn: fc.subarray(regions, { minLength: 1 }),
        replicas: fc.constantFrom(1, 1, 2),
        distinctProviders: fc.constantFrom(false, false, true),
        latency,
        pin: fc.subarray(regions, { minLength: 1, maxLength: 1 }),
      },
      { requiredKeys: ['match'] },
    );
    const workload = fc.array(object, { minLength: 2, maxLength: 3 }).map((objects) =>
      workloadOf(
        objects.map((one, index) => ({ ...one, path: `${index}` })),
        Object.fromEntries(audiences.map((id, index) => [id, (index + 1) / (audiences.length === 2 ? 3 : 6)])),
      ),
    );
    const config = fc.record({
      regions: fc.constant({ include: regions }),
      origin: fc.constant(origin.config),
      availability,
      keepDeployed: fc.constantFrom(undefined, []),
      latency: sometimes(latency),
      replicas: fc.constantFrom(1, 1, 2),
      routing: fc.constantFrom('cheapest', 'nearest'),
      horizonMonths: fc.constantFrom(1, 12),
      rules: fc.array(rule, { maxLength: 1 }),
      domain: sometimes(fc.constant('cdn.example.com')),
      dns: fc.record({ provider: fc.constantFrom('route53', 'cloud-dns') }),
    });
    return fc.record({ config, workload, laterDemand: sometimes(fc.constantFrom(0.05, 20)) });
  });

/** What the plans must show between them. */
const TRAITS = {
  'an object with no copy, read from the origin': ({ origin }) => origin?.onlyHolderOf > 0 && origin.sentGiB > 0,
  'a retrieval fee': ({ bill }) => bill.some(({ detail }) => detail.startsWith('retrieval')),
  'a country that is partly within a target': ({ audiences }) =>
    audiences.some(({ coverage }) => coverage > 0 && coverage < 1),
  'a target that counts bytes': ({ latencyTarget }) => latencyTarget?.count === 'bytes',
  'readers inside a cloud': ({ audiences }) => audiences.some(({ country }) => country),
};

test('plans, bills and bounds agree with brute force', { timeout: 600_000 }, async () => {
  const tally = { infeasible: 0, excesses: [], gaps: [] };
  const plans = [];
  await fc.assert(
    fc.asyncProperty(instances, async ({ config, workload, laterDemand }) => {
      const first = await checkAgainstBruteForce(inputsOf(config, workload), undefined, tally);
      if (first) plans.push(first.plan);
      if (first && laterDemand)
        await checkAgainstBruteForce(inputsOf(config, withDemandTimes(workload, laterDemand)), first, tally);
    }),
    { seed: 20_261, numRuns: RUNS, endOnFailure: true },
  );
  const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
  expect(Object.keys(TRAITS).filter((name) => !plans.some(TRAITS[name]))).toEqual([]);
  expect(tally.infeasible).toBeGreaterThan(0);
  expect(tally.excesses.length).toBeGreaterThan(RUNS / 2);
  expect(Math.max(...tally.excesses)).toBeLessThan(0.01);
  expect(median(tally.gaps)).toBeLessThan(0.005);
});
