/** Today's code on the release's local stack: its state, node settings, credentials, manifests, stores and logs. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  appendFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { packagePath } from '../../base/package.js';
import { tlsClientOptions } from '../../transfer-agent/credentials/credentials.js';
import { expectServed, killAll, processesUnder, until, urlsOf } from '../stacks/support/project.js';
import { edgeplan } from '../support/cli.js';
import { filesIn, fixturePath, readFixture } from './support/fixtures.js';
import { restoreProject } from './support/project.js';

const [US, EU] = ['aws:us-east-1', 'gcp:europe-west3'];
const CONTENT = Object.fromEntries(
  Object.entries(filesIn(fixturePath('project/content'))).map(([path, text]) => [path, Buffer.from(text, 'latin1')]),
);
const readJson = (...parts) => JSON.parse(readFileSync(join(...parts), 'utf8'));

/** From the release's settings file, in which only the ports are filled in, from the state. */
async function startNode(node) {
  const file = join(node.folder, 'settings.json');
  const settings = readJson(file);
  for (const key of Object.keys(settings)) if (key.endsWith('Port')) settings[key] = node[key];
  writeFileSync(file, JSON.stringify(settings));
  const child = spawn(process.execPath, [packagePath('dist/delivery/main.js'), file], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let log = '';
  child.stderr.on('data', (chunk) => {
    log += chunk;
  });
  await until(() => child.exitCode !== null || existsSync(join(node.folder, 'data/ready.json')), 'the node listens');
  expect(child.exitCode, log).toBeNull();
}

/** With a site's certificate, which may read but not change: a route that changes a node answers 403. */
async function statusOf({ host, controlPort, folder }, route) {
  const [method, path] = route.split(' ');
  const tls = tlsClientOptions(readJson(folder, 'credentials.json'));
  const target = { host, port: controlPort, method, path: `${path}?path=index.html&entry=${US}`, agent: false };
  const [response] = await once(request({ ...target, ...tls }).end(), 'response');
  await response.toArray();
  return response.statusCode;
}

async function expectAdminRoutes(site, controller) {
  for (const route of readFixture('surface.json').adminRoutes) {
    const status = await statusOf(route.includes('/routes') ? controller : site, route);
    expect(status, route).toBe(route.startsWith('GET') ? 200 : 403);
  }
  expect(await statusOf(site, 'POST /v1/no-such-route')).toBe(404);
}

test('serves, lists, verifies and gives its log with the origin away, then goes on with `up` and sends nothing', async () => {
  const { folder, json, resourcesOf, moved } = await restoreProject();
  onTestFinished(() => killAll(processesUnder(folder)));
  const { outputs, objects, accessLog } = moved(readFixture('local.json'));
  const nodes = resourcesOf('local').flatMap(({ type, outputs }) => (type.endsWith(':LocalProcess') ? outputs : []));
  const nodeOf = (name) => nodes.find(({ role, site }) => (site ?? role) === name);

  renameSync(join(folder, 'content'), join(folder, 'away'));
  // As on a new VM, this site has only the manifest in its store. The other nodes have the indexed one.
  rmSync(join(nodeOf(EU).folder, 'data/manifest.index'));
  await Promise.all(nodes.map(startNode));
  for (const site of [US, EU]) {
    const isHealthy = async () => (await fetch(`http://127.0.0.1:${nodeOf(site).healthPort}/healthz`)).ok;
    await until(isHealthy, `${site} has its manifest`);
  }

  expect(await json('logs')).toMatchObject(accessLog);
  expect(await json('ls')).toMatchObject(objects);
  await expectServed(urlsOf(outputs), CONTENT);
  await expectAdminRoutes(nodeOf(US), nodeOf('controller'));
  // The sites may not have reached the controller yet.
  await vi.waitFor(async () => expect(await json('status', '--verify')).toMatchObject({ ok: true, drift: [] }), 90_000);

  renameSync(join(folder, 'away'), join(folder, 'content'));
  const copies = () =>
    [US, EU].flatMap((site) => {
      const store = join(nodeOf(site).folder, 'data/store');
      const keys = readdirSync(store).filter((name) => /^[0-9a-f]{32}$/.test(name));
      return keys.map((key) => [key, statSync(join(store, key)).ino]);
    });
  const before = copies();
  expect(before.length).toBeGreaterThanOrEqual(Object.keys(CONTENT).length);
  // This makes a rollout run. Every file at the origin has a new date, and still nothing is to be sent.
  appendFileSync(join(folder, 'edgeplan.yaml'), '\npublishing: { keepReleases: 1 }\n');
  const { code, stdout, stderr } = await edgeplan(['up', '--yes', '--json'], { cwd: folder });
  expect(code, stderr).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({ ...outputs, monthlyUsd: expect.any(Number) });
  expect(stderr).toContain('Switching routes');
  expect(stderr).not.toMatch(/Copying|- (Adds|Changes|Renames|Removes) /);
  expect(copies()).toEqual(before);
  expect(readJson(folder, '.edgeplan/stacks/local/settings.json')).toMatchObject({ emulateLatency: true });
  await expectServed(urlsOf(outputs), CONTENT);
});
