/** Every name that a program written against the release can use is still there. New names are free. */
import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../../base/package.js';
import { parseSettings } from '../../stacks/project/settings.js';
import { CLI, edgeplan, run } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { readFixture } from './support/fixtures.js';
import { commandLines, configKeys } from './support/surface.js';

const released = readFixture('surface.json');
const readJson = (path) => JSON.parse(readFileSync(packagePath(path), 'utf8'));
const missing = (names, today) => names.filter((name) => !today.includes(name));

/** A user's project that has this package installed. */
function projectWith(files) {
  const folder = tempFolder(files);
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(packagePath(), join(folder, 'node_modules/edgeplan'));
  return folder;
}

/** The help does not list the providers, so each is tried: one that is taken gets as far as the file. */
async function providersTaken() {
  const taken = [];
  for (const name of ['aws', 'gcp', 'unknown']) {
    const args = ['prices', 'refresh', '--provider', name, '--from', 'absent.json'];
    if ((await edgeplan(args, { cwd: tempFolder({}) })).stderr.includes('absent.json')) taken.push(name);
  }
  expect(taken).not.toContain('unknown');
  return taken.map((name) => `prices refresh --provider=${name}`);
}

test('the paths that users name', () => {
  const manifest = readJson('package.json');
  expect(manifest).toMatchObject(released.package);
  const isPacked = (path) => manifest.files.some((folder) => path.startsWith(`${folder}/`));
  expect(released.paths.filter((path) => !existsSync(packagePath(path)) || !isPacked(path))).toEqual([]);
});

test('the exports and the exit codes', async () => {
  const script = `import * as api from 'edgeplan';
    const exports = Object.fromEntries(Object.entries(api).map(([name, value]) => [name, typeof value]));
    console.log(JSON.stringify({ exports, exitCodes: api.ExitCode }));`;
  const { stdout, stderr } = await run(process.execPath, ['main.mjs'], { cwd: projectWith({ 'main.mjs': script }) });
  expect(JSON.parse(stdout || '{}'), stderr).toMatchObject({
    exports: released.exports,
    exitCodes: released.exitCodes,
  });
});

test('the exported types and their members', async () => {
  const program = `import type * as edgeplan from 'edgeplan';\nexport type Used = [\n${released.types.join(',\n')}\n];`;
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --types node --typeRoots'.split(' ');
  const args = [...flags, packagePath('node_modules/@types'), 'main.mts'];
  const checked = await run(packagePath('node_modules/.bin/tsc'), args, { cwd: projectWith({ 'main.mts': program }) });
  expect(checked).toEqual({ code: 0, stdout: '', stderr: '' });
});

test('the commands, their arguments and their flags', async () => {
  // An argument or a flag's value may become optional, or may take several values.
  const allows = (line) =>
    [line, line.replace('[', '<').replace(']', '>')].flatMap((one) => [one, one.replace('...', '')]);
  const listed = (await commandLines(CLI)).flatMap(allows);
  expect(missing(released.commands, [...listed, ...(await providersTaken())])).toEqual([]);
});

test("the config's keys and their choices", () => {
  const today = configKeys(readJson('dist/edgeplan.schema.json'));
  expect(missing(released.configKeys, today)).toEqual([]);
});

test('the stack settings', () => {
  const settings = {
    config: 'cdn.yaml',
    target: 'cloud',
    refreshPrices: true,
    emulateLatency: true,
    port: 8080,
    tlsCertificate: 'a chain',
    tlsKey: 'a key',
  };
  const asPulumiHasThem = released.stackSettings.map((name) => [`edgeplan:${name}`, String(settings[name])]);
  expect(parseSettings(Object.fromEntries(asPulumiHasThem))).toMatchObject(settings);
});
