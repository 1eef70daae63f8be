import { expect, onTestFinished, test } from 'vitest';
import { Network } from '../../bench/publishing/network.js';
import { runRandomSteps, STEP_NAMES } from '../../bench/publishing/random-steps.js';
import { seededRandom } from '../../placement/paper/random.js';

test('clients get no wrong byte in 100 random steps of publishing and faults', {
  timeout: 900_000,
}, async (context) => {
  const network = new Network();
  onTestFinished(() => network.stop());
  await network.start();
  const { steps, clients, faults } = await runRandomSteps(network, 100, seededRandom(1), seededRandom(2));
  expect(faults).toEqual([]);
  if (!network.hasDisks) await context.annotate('No disk was filled, since mounting one takes root.');
  const expected = STEP_NAMES.filter((name) => network.hasDisks || name !== 'fillDisk');
  expect(Object.keys(steps).sort()).toEqual(expected.sort());
  expect(clients.notModified).toBeGreaterThan(50);
});
