import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkAgainstBruteForce } from './brute-force.js';
import { diskProjects, laterConfig } from './disk-projects.js';
import { EVERY_PROVIDER, inputsOf, machine, sending, withDemandTimes, workloadOf } from './support.js';

const RUNS = Number(process.env.EDGEPLAN_PROPERTY_RUNS ?? 40);

/** Two replicas seldom need three providers. */
const ON_FOUR_PROVIDERS = {
  config: {
    providers: EVERY_PROVIDER,
    regions: { include: ['aws:us-east-1', 'hetzner:fsn1', 'linode:jp-osa', 'own:m0'] },
    machines: [machine('m0', { diskGiB: 400, portMbps: 30 })],
    replicas: 3,
    prices: { overrides: [] },
  },
  objects: [sending('0', 380, { DE: 2500, JP: 700 }), sending('1', 25, { DE: 30, JP: 12_000 })],
  later: { demandTimes: 4, diskTimes: 0.4, dropsSite: false },
};

const ON_A_SHARED_ALLOWANCE = {
  config: {
    providers: EVERY_PROVIDER,
    regions: { include: ['linode:us-east', 'linode:jp-osa'] },
    replicas: 2,
    prices: { overrides: [] },
  },
  objects: [sending('0', 3, { DE: 1700, JP: 100 }), sending('1', 25, { DE: 30, JP: 400 })],
};

/** What the plans must show between them, or the projects have drifted away from the limits. */
const TRAITS = {
  'a volume': ({ sites }) => sites.some(({ contentDisk }) => contentDisk?.volumesGB.length > 0),
  'several VMs on a disk site': ({ sites }) => sites.some(({ contentDisk, vmCount }) => contentDisk && vmCount > 1),
  'traffic beyond an allowance': ({ bill }) =>
    bill.some(({ site, item, usd }) => /^(linode|hetzner|own):/.test(site) && item === 'egress' && usd > 0),
  'a shared allowance': ({ sites }) => sites.filter(({ id }) => /^linode:(?!id-cgk)/.test(id)).length > 1,
  'three providers': ({ sites }) => new Set(sites.map(({ id }) => id.split(':')[0])).size > 2,
  'reads from the origin': ({ origin }) => origin?.sentGiB > 0,
  misses: ({ flows }) => flows.length > 0,
};

/** VMs are chosen by the first tier of such a price, so only the bill, the limits and the bound are checked there. */
const hasTieredOverage = ({ prices }) => prices.overrides.some(({ regions }) => /^(hetzner|linode):/.test(regions[0]));

test('plans with disks, ports and allowances agree with brute force', { timeout: 600_000 }, async () => {
  const [tally, unjudged] = [0, 1].map(() => ({ infeasible: 0, excesses: [], gaps: [] }));
  const plans = [];
  await fc.assert(
    fc.asyncProperty(diskProjects, async ({ config, objects, later }) => {
      const workload = workloadOf(objects);
      const counted = hasTieredOverage(config) ? unjudged : tally;
      const first = await checkAgainstBruteForce(inputsOf(config, workload), undefined, counted);
      if (!first) return;
      plans.push(first.plan);
      if (!later) return;
      const inputs = inputsOf(laterConfig(config, later), withDemandTimes(workload, later.demandTimes));
      await checkAgainstBruteForce(inputs, first, counted);
    }),
    { seed: 13, numRuns: RUNS, endOnFailure: true, examples: [[ON_FOUR_PROVIDERS], [ON_A_SHARED_ALLOWANCE]] },
  );
  expect(Object.keys(TRAITS).filter((name) => !plans.some(TRAITS[name]))).toEqual([]);
  expect(tally.infeasible).toBeGreaterThan(0);
  expect(tally.excesses.length).toBeGreaterThan(RUNS / 2);
  expect(Math.max(...tally.excesses)).toBeLessThan(0.01);
  expect(tally.gaps.toSorted((a, b) => a - b)[tally.gaps.length >> 1]).toBeLessThan(0.005);
});
