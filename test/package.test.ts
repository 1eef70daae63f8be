/** The package as a newcomer gets it. `npm install` takes the dependencies from npm's cache, or else its registry. */
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { parse, stringify } from 'yaml';
import { packagePath } from '../base/package.js';
import { expectServed, killAll, processesUnder, urlsOf } from './stacks/support/project.js';
import { plainPulumi } from './stacks/support/pulumi.js';
import { run } from './support/cli.js';
import { writeFiles } from './support/files.js';

const root = mkdtempSync(join(tmpdir(), 'edgeplan-package-'));
const cwd = join(root, 'head');
const MINUTES = 60_000;

async function output(running) {
  const { code, stdout, stderr } = await running;
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

const edgeplan = (...args) => output(run(join(cwd, 'node_modules/.bin/edgeplan'), args, { cwd }));
const read = (name) => readFileSync(join(cwd, name), 'utf8');
const sample = () => ({ 'maps/harbour.pak': readFileSync(join(cwd, 'content/maps/harbour.pak')) });

/** For one test. The sample's plan over every region takes seconds, and the first test makes it. */
function onFewRegions() {
  const config = read('edgeplan.yaml');
  onTestFinished(() => writeFiles(cwd, { 'edgeplan.yaml': config }));
  writeFiles(cwd, { 'edgeplan.yaml': stringify({ ...parse(config), regions: { include: ['linode:*'] } }) });
}

beforeAll(async () => {
  writeFiles(cwd, { 'package.json': '{ "private": true }' });
  const packed = await output(run('npm', ['pack', '--silent', '--ignore-scripts', packagePath()], { cwd: root }));
  const flags = ['--prefer-offline', '--ignore-scripts', '--no-audit', '--no-fund'];
  await output(run('npm', ['install', ...flags, join(root, packed.trim().split('\n').at(-1))], { cwd }));
  await edgeplan('init');
}, 10 * MINUTES);

afterAll(() => rmSync(root, { recursive: true, force: true }), 10 * MINUTES);

it('goes from init to a served object to destroy', { timeout: 5 * MINUTES }, async () => {
  onTestFinished(() => killAll(processesUnder(root)));
  const plan = JSON.parse(await edgeplan('plan', '--json', '--html', 'plan.html'));
  const outputs = JSON.parse(await edgeplan('up', '--yes', '--json'));
  expect(outputs.monthlyUsd).toBe(plan.monthlyUsd);
  expect(Object.keys(outputs.sites)).toHaveLength(plan.sites.length);
  await expectServed(urlsOf(outputs), sample());
  await edgeplan('destroy', '--yes');
  expect(processesUnder(root)).toEqual([]);
});

it('runs under plain pulumi', { timeout: 5 * MINUTES }, async () => {
  onFewRegions();
  onTestFinished(() => killAll(processesUnder(root)));
  const { pulumi } = await plainPulumi(cwd);
  await output(pulumi('stack', 'select', '--create', 'local'));
  await output(pulumi('up', '--yes', '--skip-preview'));
  await expectServed(urlsOf(JSON.parse(await output(pulumi('stack', 'output', '--json')))), sample());
  await output(pulumi('destroy', '--yes', '--skip-preview'));
  expect(processesUnder(root)).toEqual([]);
});

it("runs and type-checks the API page's examples", { timeout: 3 * MINUTES }, async () => {
  onFewRegions();
  const page = read('node_modules/edgeplan/docs/api.md');
  const [planner, agent] = [...page.matchAll(/```js\n(.*?)```/gs)].map((match) => match[1]);
  writeFiles(cwd, { 'planner.mjs': planner, 'agent.mjs': agent });
  expect(await output(run(process.execPath, ['planner.mjs'], { cwd }))).toMatch(/a month.*is held by \[ '/s);
  expect(await output(run(process.execPath, ['agent.mjs'], { cwd }))).toBe('10 objects sent\n');
  const flags = ['--noEmit', '--checkJs', '--strict', '--skipLibCheck', '--module', 'nodenext', '--types', 'node'];
  await output(run(packagePath('node_modules/.bin/tsc'), [...flags, 'planner.mjs', 'agent.mjs'], { cwd }));
});

it('ships the JSON Schema that the config points to', () => {
  const schema = JSON.parse(read(/\$schema=(.*)/.exec(read('edgeplan.yaml'))[1]));
  expect(Object.keys(schema.properties)).toEqual(expect.arrayContaining(Object.keys(parse(read('edgeplan.yaml')))));
});

it("makes a diff with the example workflow's commands, and notes the budget", { timeout: 3 * MINUTES }, async () => {
  await edgeplan('init', '../base');
  const config = read('edgeplan.yaml');
  onTestFinished(() => writeFiles(cwd, { 'edgeplan.yaml': config }));
  writeFiles(cwd, { 'edgeplan.yaml': config.replace('monthlyUsd: 5000', 'monthlyUsd: 1').replace(', JP: 20', '') });
  const { steps } = parse(read('node_modules/edgeplan/examples/ci/cost-diff.yml')).jobs['cost-diff'];
  const step = (name) => ['-ec', steps.find((one) => one.name === name).run];
  await output(run('bash', step('Plan both sides'), { cwd, env: { GITHUB_STEP_SUMMARY: join(root, 'summary.md') } }));
  expect(read('../summary.md')).toMatch(/The monthly bill (falls|rises)/);
  expect((await run('bash', step('Check the budget'), { cwd: root })).code).toBe(1);
});
