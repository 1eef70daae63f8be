/** Misses follow the plan's routes: a cheap holder far away, beside a dear one nearby. */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { GiB } from '../../base/units.js';
import { openDeployment } from '../../stacks/pulumi-cli/deployment.js';
import { EU, JP, makeProject, US } from '../stacks/support/project.js';
import { writeFiles } from '../support/files.js';
import { A, B, C, eventually, get, noise, routeOf, slowLink, testRig } from './support.js';

test('an edge and the controller take the planned route, and the nearest holder once that is dead', async () => {
  const rig = await testRig([A, B, C], { controller: true });
  const routeSets = [{ [A]: [C] }, { [A]: [B, C] }];
  const held = (path, more = {}) => [
    path,
    { content: noise(50_000, path), holders: [B, C], allowedSites: [B, C], ...more },
  ];
  const objects = Object.fromEntries([
    held('far'),
    held('cached', { allowedSites: [A, B, C] }),
    held('relayed'),
    held('moved', { holders: [B] }),
    held('near'),
  ]);
  const rttMs = [
    [0, 20, 200],
    [20, 0, 200],
    [200, 200, 0],
  ];
  const manifest = rig.manifest(objects, { routeSets, rttMs, emulateLatency: true });
  const planned = { far: 0, cached: 0, relayed: 1, moved: 0 };
  for (const object of manifest.objects) object.routes = planned[object.path];
  rig.fill(objects);
  await expect(rig.publish({ ...manifest, routeSets: [] })).rejects.toThrow('far names a set of routes');
  await rig.publish(manifest);

  const taken = async (path, method = 'GET') => routeOf(await get(rig.site(A).url, `/${path}`, { method })).slice(1);
  const listed = async (path) => (await rig.controller.control.routesTo(path, A)).routes.map(({ hops }) => hops);
  for (const [path, hops] of Object.entries({ far: [C], cached: [C], relayed: [B, C], moved: [B], near: [B] })) {
    expect([path, await taken(path, 'HEAD'), await taken(path), (await listed(path))[0]]).toEqual([
      path,
      hops,
      hops,
      hops,
    ]);
  }
  expect(await listed('far')).toEqual([[C], [B]]);

  await rig.site(C).stop('SIGKILL');
  await eventually(async () => expect([await taken('far'), await taken('relayed')]).toEqual([[B], [B]]));
  await eventually(async () => expect([await listed('far'), await listed('relayed')]).toEqual([[[B]], [[B]]]));
  expect(await taken('far', 'HEAD')).toEqual([B]);
}, 120_000);

test('a change in the nearest holder is drift only where some object goes by it', async () => {
  const rig = await testRig([A, B, C]);
  const toB = await slowLink(rig.site(B).ports.peerPort, 600);
  const detoursWith = async (objects, routeSets) => {
    const rttMs = [
      [0, 5, 200],
      [5, 0, 900],
      [200, 900, 0],
    ];
    const manifest = rig.manifest(objects, { routeSets, rttMs, emulateLatency: true });
    manifest.sites[1].nodes[0].peerPort = toB.port;
    for (const object of routeSets ? manifest.objects : []) object.routes = 0;
    rig.fill(objects);
    await rig.publish(manifest);
    return eventually(async () => {
      const { table, detours } = await rig.site(A).control.status();
      expect(table[0].hops).toEqual([C]);
      return detours;
    });
  };
  const content = noise(1000);
  expect(await detoursWith({ page: { content, holders: [B, C] } })).toEqual([`${C} in place of ${B}`]);
  expect(await detoursWith({ page: { content, holders: [B, C] } }, [{ [A]: [C] }])).toEqual([]);
  expect(await detoursWith({ page: { content, holders: [B], allowedSites: [B, C] } })).toEqual([]);
}, 120_000);

test('a deployed plan meters its own flows, and a later plan takes its routes away', async () => {
  const [scale, requests] = [1_000_000, 4];
  const content = { 'web/a.js': noise(2000), 'big/0.bin': noise(1_500_000), 'big/1.bin': noise(300_000) };
  const project = makeProject({
    audience: { DE: 1 },
    latency: undefined,
    rules: [
      { match: 'web/**', latency: { maxMs: 40 } },
      { match: 'big/**', replicas: 2, storeIn: ['US', 'JP'] },
    ],
    prices: {
      overrides: [
        { regions: [EU], item: 'egress', usd: 0.001 },
        { regions: [JP], item: 'transfer', usd: 0.001 },
      ],
    },
  });
  const { folder } = project;
  rmSync(join(folder, 'content'), { recursive: true });
  writeFiles(join(folder, 'content'), content);
  const rows = Object.keys(content).map((path) => `${path},${requests * scale}`);
  writeFiles(folder, { 'demand.csv': ['path,requests', ...rows].join('\n') });

  const { sites } = await project.json('up');
  const { plan } = await openDeployment(project.file, 'local');
  expect(plan.flows).toMatchObject([{ from: JP, to: EU }]);
  for (const path of Object.keys(content)) for (let n = 0; n < requests; n++) await get(sites[EU].url, `/${path}`);
  const status = JSON.parse((await project.cli('status', '--json')).stdout);
  const received = status.sites.find(({ id }) => id === EU).nodes[0].counters.peer_received_bytes;
  expect(Object.keys(received)).toEqual([JP]);
  expect((received[JP] * scale) / GiB / plan.flows[0].sentGiB).toBeCloseTo(1, 2);

  project.configure({ routing: 'nearest' });
  await project.json('up');
  expect((await openDeployment(project.file, 'local')).plan.flows).toMatchObject([{ from: US, to: EU }]);
  expect(routeOf(await get(sites[EU].url, '/big/0.bin'))).toEqual([EU, US]);
}, 600_000);
