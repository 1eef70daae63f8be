import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { GiB } from '../../base/units.js';
import { loadConfig } from '../../placement/config/load.js';
import { prepare } from '../../stacks/program/prepare.js';
import { identifyContent } from '../../stacks/rollout/content.js';
import { missingCopies } from '../../stacks/rollout/copies.js';
import { digestOf, readJob, writeJob } from '../../stacks/rollout/job.js';
import { planShipments } from '../../stacks/rollout/shipments.js';
import { tempFolder } from '../support/files.js';
import { EU, JP, makeProject, US } from './support/project.js';

/** Plays a job's copies out on `stock`, in one round, and returns the bytes on each route. */
async function shippedBytes(job, stock) {
  const content = await identifyContent(job);
  for (const { id } of job.plan.sites.filter(({ id }) => !stock.some(({ site }) => site === id))) {
    stock.push({ name: id, site: id, agent: {}, objects: new Map() });
  }
  const routes = {};
  const troubles = { doubted: new Set(), givenUp: new Map() };
  for (const { from, to, objects } of planShipments(job, missingCopies(job, content, stock), stock, troubles)
    .shipments) {
    for (const object of objects) {
      to.objects.set(object.key, object);
      const route = `${from.site ?? from} ${to.site}`;
      if (object.sizeBytes > 0) routes[route] = (routes[route] ?? 0) + object.sizeBytes;
    }
  }
  expect(missingCopies(job, content, stock)).toEqual([]);
  return routes;
}

const billedBytes = ({ moves }) =>
  Object.fromEntries(moves.map(({ from, to, sentGiB }) => [`${from} ${to}`, Math.round(sentGiB * GiB)]));

test('the rollout moves just the bytes that the one-time cost assumes, route by route', async () => {
  // Leaving Google costs more than a hop within AWS, so one site reads the origin and the others copy from it.
  const { file, configure } = makeProject({ origin: { path: 'content', location: 'gcp:us-central1' } });
  configure({ audience: { US: 1, DE: 1 } });
  const stock = [];
  const first = (await prepare(await loadConfig(file))).job;
  const firstRoutes = await shippedBytes(first, stock);
  expect(firstRoutes).toEqual(billedBytes(first.plan));
  expect(Object.keys(firstRoutes).some((route) => [`${US} ${EU}`, `${EU} ${US}`].includes(route))).toBe(true);

  configure({});
  const second = (await prepare(await loadConfig(file), { previous: first.plan })).job;
  const secondRoutes = await shippedBytes(second, stock);
  expect(secondRoutes).toEqual(billedBytes(second.plan));
  expect(Object.keys(secondRoutes)).not.toContain(`origin ${JP}`);
  expect(digestOf(second)).not.toBe(digestOf(first));

  const jobFile = await writeJob(tempFolder(), second);
  expect(digestOf(await readJob(jobFile))).toBe(digestOf(second));
  writeFileSync(jobFile, '{}');
  await expect(readJob(jobFile)).rejects.toThrow('missing or damaged');
});

test('machines that copy at the same price form a chain, in the plan and in the rollout', async () => {
  const machines = ['a', 'b', 'c', 'd'].map((name) => ({
    name,
    location: 'DE',
    diskGiB: 10,
    portMbps: 100,
    monthlyUsd: 5,
  }));
  const config = {
    origin: { path: 'content', location: 'DE' },
    audience: { DE: 1 },
    providers: [],
    machines,
    replicas: 4,
  };
  const folder = tempFolder({ 'edgeplan.yaml': JSON.stringify(config), 'content/file': 'x'.repeat(5000) });
  const { job } = await prepare(await loadConfig(join(folder, 'edgeplan.yaml')));
  const routes = await shippedBytes(job, []);
  expect(routes).toEqual(billedBytes(job.plan));
  expect(Object.keys(routes)).toEqual(['origin own:a', 'own:a own:b', 'own:b own:c', 'own:c own:d']);
});
