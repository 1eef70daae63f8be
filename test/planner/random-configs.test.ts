import { expect, test } from 'vitest';
import { range } from '../../base/numbers.js';
import { randomProject } from '../../bench/planner/random-configs.js';
import { plan } from './brute-force.js';
import { inputsOf } from './support.js';

test('a plan on fewer regions never beats the bound on all of them', { timeout: 600_000 }, async () => {
  let compared = 0;
  for (const seed of range(8)) {
    const { config, restricted, workload } = randomProject(seed + 1);
    const fewer = await plan(inputsOf(restricted, workload));
    if (!fewer) continue;
    const all = await plan(inputsOf(config, workload));
    expect(all?.plan.lowerBoundUsd, `seed ${seed + 1}`).toBeLessThanOrEqual(fewer.plan.objectiveUsd + 1e-6);
    compared++;
  }
  expect(compared).toBeGreaterThan(3);
});
