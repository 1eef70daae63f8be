import { statSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadConfig } from '../../placement/config/load.js';
import { loadInputs, makePlan } from '../../placement/planner.js';
import { openDeployment } from '../../stacks/pulumi-cli/deployment.js';
import { writeFiles } from '../support/files.js';
import { makeProject } from './support/project.js';

const OBJECTS = 100_000;

// Copying 100,000 files takes minutes, and `bench deploy` does that. Here their plan takes the place of a small one's.
test('the state stays under 5 MB for 100,000 objects', { timeout: 600_000 }, async () => {
  const { folder, file, configure, json, state, stateFile } = makeProject();
  await json('up');
  const small = (await openDeployment(file, 'local')).plan;
  const checkpoint = JSON.parse(state());
  const { outputs } = checkpoint.checkpoint.latest.resources.find(({ type }) => type.endsWith(':Rollout'));
  // Nothing else in the state has a row an object, or a second copy of the placement.
  expect(JSON.parse(outputs.plan)).toEqual(small);
  outputs.plan = '';
  for (const part of [small.placement.objects, 'large.bin'])
    expect(JSON.stringify(checkpoint).includes(part)).toBe(false);

  const rows = Array.from({ length: OBJECTS }, (_, k) => ({
    path: `${k % 70 === 69 ? 'eu' : 'library'}/${k % 997}/a-fairly-long-name-for-object-${k}.mp4`,
    sizeBytes: 1000 + ((k * 7919) % 50_000) * 1000,
    requests: Math.floor(200_000 / (k + 1)),
  }));
  writeFiles(folder, {
    'catalog.csv': ['path,size', ...rows.map(({ path, sizeBytes }) => `${path},${sizeBytes}`)].join('\n'),
    'demand.csv': ['path,requests', ...rows.map(({ path, requests }) => `${path},${requests}`)].join('\n'),
  });
  configure({ catalog: 'catalog.csv' });
  const large = (await makePlan(await loadInputs(await loadConfig(file)))).plan;
  outputs.plan = JSON.stringify(large);
  // Indented, as `pulumi stack export` prints it.
  writeFileSync(stateFile, JSON.stringify(checkpoint, null, 4));

  expect(statSync(stateFile).size).toBeLessThan(5_000_000);
  expect((await openDeployment(file, 'local')).plan.catalog.objects).toBe(OBJECTS);
});
