import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { pulumiProjectFiles } from '../../stacks/project/pulumi-files.js';
import { edgeplan } from '../support/cli.js';
import { writeFiles } from '../support/files.js';
import { makeProject, processesUnder, US } from './support/project.js';
import { plainPulumi, succeed } from './support/pulumi.js';

const ONE_SITE = { audience: { US: 1 }, regions: { include: [US] }, rules: [] };

test('`edgeplan` and plain `pulumi` take turns in one project', { timeout: 600_000 }, async () => {
  const { folder, cli, json, stateFile } = makeProject(ONE_SITE);
  writeFiles(folder, pulumiProjectFiles(folder));
  const withOwn = (...args) => edgeplan(args, { cwd: folder, env: { PULUMI_CONFIG_PASSPHRASE: 'test' } });
  const { pulumi } = await plainPulumi(folder, { PULUMI_BACKEND_URL: '' });
  const generated = join(folder, '.edgeplan/stacks/local/workspace/passphrase');

  // A preview makes no stack, and so chooses no passphrase.
  await json('preview');
  expect([stateFile, generated].filter(existsSync)).toEqual([]);

  // The generated passphrase opens its stack whatever else is set, and outlives it.
  await json('up');
  await succeed(withOwn('destroy', '--yes'));
  expect(existsSync(generated)).toBe(true);

  await succeed(pulumi('stack', 'select', '--create', 'local'));
  await succeed(pulumi('up', '--yes', '--skip-preview'));
  expect(readFileSync(join(folder, 'Pulumi.local.yaml'), 'utf8')).toMatch(/delete that line.*^encryptionsalt/ms);
  expect(await cli('ls')).toMatchObject({ code: 2, stderr: expect.stringContaining('Set PULUMI_CONFIG_PASSPHRASE') });
  expect(await succeed(withOwn('up', '--yes'))).toContain('Nothing changed');
  await succeed(pulumi('destroy', '--yes', '--skip-preview'));
  expect(processesUnder(folder)).toEqual([]);
});

test('nodes whose state was deleted end with the next `up` or `destroy`', { timeout: 600_000 }, async () => {
  const { folder, json } = makeProject(ONE_SITE);
  const deleteState = () => rmSync(join(folder, '.edgeplan'), { recursive: true, maxRetries: 5 });
  await json('up');
  const strays = processesUnder(folder);
  deleteState();
  await json('up');
  expect(processesUnder(folder).filter((pid) => strays.includes(pid))).toEqual([]);
  deleteState();
  await json('destroy');
  expect(processesUnder(folder)).toEqual([]);
});
