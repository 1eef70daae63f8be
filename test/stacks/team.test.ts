/** Two operators, each with a clone of the project, share one stack whose state is in S3. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { pulumiProjectFiles } from '../../stacks/project/pulumi-files.js';
import { sharedBackendOf } from '../../stacks/pulumi-cli/backend.js';
import { chooseSettings } from '../../stacks/pulumi-cli/saved-settings.js';
import { hasOtherResources } from '../../stacks/pulumi-cli/state.js';
import { Workspace } from '../../stacks/pulumi-cli/workspace.js';
import { makeBucket, REGION } from '../cloud/support/buckets.js';
import { CLI, edgeplan } from '../support/cli.js';
import { useEmulators } from '../support/emulators.js';
import { tempFolder, writeFiles } from '../support/files.js';
import {
  CONTENT,
  childrenOf,
  expectServed,
  killAll,
  makeProject,
  processesUnder,
  US,
  until,
} from './support/project.js';
import { plainPulumi, succeed } from './support/pulumi.js';

useEmulators();

test('up, status, ls, logs and destroy use the backend that plain pulumi would', { timeout: 600_000 }, async () => {
  const bucket = await makeBucket('s3', {});
  const url = `${bucket.url}?endpoint=${process.env.AWS_ENDPOINT_URL}&use_path_style=true&region=${REGION}`;
  const mine = makeProject({ regions: { include: [US] }, audience: { US: 1 }, rules: [] }).folder;
  const yours = tempFolder();
  onTestFinished(() => killAll(processesUnder(yours)));
  cpSync(mine, yours, { recursive: true });
  // I name the backend in the environment, and you in a Pulumi.yaml.
  const project = pulumiProjectFiles(yours)['Pulumi.yaml'].replace(/url: .*/, `url: ${url}`);
  writeFiles(yours, { 'Pulumi.yaml': project });
  const { pulumi, env } = await plainPulumi(yours, { PULUMI_BACKEND_URL: '' });
  const myOptions = { cwd: mine, env: { ...env, PULUMI_BACKEND_URL: url } };
  const me = (...args) => edgeplan([...args, '--stack', 'prod', '--json'], myOptions);
  const you = (...args) => edgeplan([...args, '--stack', 'prod', '--json'], { cwd: yours, env });
  const json = async (running) => JSON.parse(await succeed(running));

  // My first run is killed while it holds the lock.
  const killed = spawn(process.execPath, [CLI, 'up', '--stack', 'prod', '--yes'], {
    cwd: mine,
    env: { ...process.env, ...myOptions.env },
  });
  let said = '';
  killed.stderr.on('data', (chunk) => {
    said += chunk;
  });
  await until(() => said.includes('created') || killed.exitCode !== null, 'the engine is at work');
  killAll([...childrenOf(killed.pid), killed.pid]);
  await once(killed, 'close');
  const again = await me('up', '--yes');
  expect(again.stderr).toContain('Cleared the lock');
  const first = await json(again);
  await expectServed([first.url]);
  expect(await bucket.keys()).toContain('.pulumi/stacks/edgeplan/prod.json');
  expect(existsSync(join(mine, '.edgeplan/state'))).toBe(false);

  expect(await json(you('status'))).toMatchObject({ ok: true, drift: [] });
  expect(await json(you('ls'))).toHaveLength(Object.keys(CONTENT).length);
  expect((await json(you('logs'))).map(({ path }) => path.replace(/^\//, ''))).toContain('index.html');
  expect(JSON.parse(await succeed(pulumi('stack', 'output', '--json', '--stack', 'prod')))).toEqual(first);

  await succeed(pulumi('config', 'set', 'edgeplan:target', 'cloud', '--stack', 'prod'));
  expect(await you('up', '--yes')).toMatchObject({ code: 2, stderr: expect.stringContaining('is now cloud') });
  await succeed(pulumi('config', 'rm', 'edgeplan:target', '--stack', 'prod'));
  writeFiles(join(yours, 'content'), { 'yours.txt': 'new' });
  expect((await json(you('up', '--yes'))).url).toBe(first.url);
  await expectServed([first.url], { 'yours.txt': Buffer.from('new') });
  expect(readFileSync(join(yours, 'Pulumi.yaml'), 'utf8')).toBe(project);

  const stranger = { ...myOptions, env: { ...myOptions.env, PULUMI_CONFIG_PASSPHRASE: 'wrong' } };
  expect((await edgeplan(['status', '--stack', 'prod'], stranger)).stderr).toContain('PULUMI_CONFIG_PASSPHRASE');
  await succeed(me('destroy', '--yes'));
  expect(processesUnder(mine)).toEqual([]);
});

test('a stack that is in .edgeplan/ stays there, whatever backend is named', () => {
  const config = join(tempFolder({ '.edgeplan/state/.pulumi/stacks/edgeplan/old.json': '{}' }), 'edgeplan.yaml');
  const backend = { url: 's3://team' };
  expect(['old', 'new'].map((stack) => new Workspace(config, stack, () => {}, backend).shared)).toEqual([
    undefined,
    backend,
  ]);
});

test("an operator who lacks the stack's certificate is stopped, unless they give it up", async () => {
  const workspace = new Workspace(join(tempFolder(), 'edgeplan.yaml'), 'prod', () => {}, { url: 's3://team' });
  const deployed = { target: 'cloud', hasCertificate: true };
  await expect(chooseSettings(workspace, {}, deployed)).rejects.toThrow('--tls-certificate');
  const { settings } = await chooseSettings(workspace, { tlsCertificate: '', tlsKey: '' }, deployed);
  expect(settings).toEqual({ target: 'cloud' });
});

test.each([
  ['pulumi:providers:aws::default', false],
  ['edgeplan:index:Cdn::cdn', false],
  ['edgeplan:index:Cdn$edgeplan:index:Rollout::cdn', false],
  ['edgeplan:index:Cdn::downloads', true],
  ['aws:s3/bucket:Bucket::invoices', true],
])("whether %s is of a user's own program: %s", (end, isOther) => {
  expect(hasOtherResources({ deployment: { resources: [{ urn: `urn:pulumi:prod::edgeplan::${end}` }] } })).toBe(
    isOther,
  );
});

test("a project's backend is found under either file name and in UTF-16, and a damaged project is refused", () => {
  const text = 'main: node_modules/edgeplan/dist/stacks/main.js\nbackend: { url: "s3://team" }\n';
  const isShared = (files) => sharedBackendOf(join(tempFolder(files), 'edgeplan.yaml')) !== undefined;
  expect(isShared({})).toBe(false);
  expect(isShared({ 'Pulumi.yml': text })).toBe(true);
  expect(isShared({ 'Pulumi.yaml': Buffer.from(`\ufeff${text}`, 'utf16le') })).toBe(true);
  expect(() => isShared({ 'Pulumi.yaml': `${text}[` })).toThrow('cannot be read');
});
