import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { commandOf } from '../../stacks/project/processes.js';
import { CLI } from '../support/cli.js';
import { writeFiles } from '../support/files.js';
import {
  CONTENT,
  childrenOf,
  expectServed,
  JP,
  killAll,
  makeProject,
  processesUnder,
  startClient,
  US,
  until,
  urlsOf,
} from './support/project.js';

/** Runs `up` until it prints `marker`, sends SIGKILL to the `victims`, and waits for the rest to end by themselves. */
async function killUpAt(folder, marker, victims) {
  const up = spawn(process.execPath, [CLI, 'up', '--yes'], { cwd: folder, stdio: ['ignore', 'ignore', 'pipe'] });
  const pids = { command: [up.pid], engine: [], plugin: [] };
  onTestFinished(() => up.kill('SIGKILL'));
  let output = '';
  let killed = false;
  up.stderr.on('data', (chunk) => {
    output += chunk;
    if (killed || !marker.test(output)) return;
    killed = true;
    pids.engine = childrenOf(up.pid, 'pulumi up');
    pids.plugin = childrenOf(pids.engine[0], 'pulumi-resource-edgeplan');
    killAll(victims.flatMap((victim) => pids[victim]));
  });
  await once(up, 'close');
  expect(output).toMatch(marker);
  const helpers = Object.values(pids).flat();
  await until(() => !helpers.some(commandOf), `the engine and its plugin end after ${marker}`);
}

test('`up` killed at each phase loses nothing, and the next one finishes', { timeout: 900_000 }, async () => {
  const project = makeProject({ audience: { US: 60, DE: 40 }, rules: [] });
  const { folder, json } = project;
  const first = await json('up');
  const client = startClient(first.url);

  // Frankfurt goes and Tokyo comes. A file changes each time, so that every run has something to copy and to drop.
  project.configure({ audience: { US: 60, JP: 40 } });
  let changing = Buffer.alloc(0);
  for (const [marker, victims] of [
    [/created LocalFolder/, ['command', 'engine', 'plugin']],
    [/Copying/, ['engine']],
    [/Verifying/, ['command']],
    [/Switching routes/, ['command', 'engine', 'plugin']],
    [/Dropping old copies/, ['plugin']],
    [/for clients to leave/, ['command', 'engine']],
  ]) {
    changing = randomBytes(300_000);
    writeFiles(join(folder, 'content'), { 'changing.bin': changing });
    await killUpAt(folder, marker, victims);
    await expectServed([first.url, first.sites[US].url]);
  }

  const last = await project.cli('up', '--yes', '--json');
  expect(last.code, last.stderr).toBe(0);
  expect(last.stderr).not.toContain('pending operation');
  expect((await client.stop()).errors).toEqual([]);
  const outputs = JSON.parse(last.stdout);
  expect(Object.keys(outputs.sites).sort()).toEqual([JP, US]);
  await expectServed(urlsOf(outputs), { ...CONTENT, 'changing.bin': changing });
  const nodes = join(folder, '.edgeplan/stacks/local/nodes');
  expect(readdirSync(nodes).filter((name) => name.includes('eu-central'))).toEqual([]);
  expect(processesUnder(folder).filter((pid) => commandOf(pid)?.includes('eu-central'))).toEqual([]);
});

test('`destroy` ends the nodes that a killed first `up` had started', { timeout: 300_000 }, async () => {
  const { folder, json } = makeProject({ audience: { US: 1 }, rules: [] });
  await killUpAt(folder, /created LocalProcess/, ['command', 'engine', 'plugin']);
  expect(processesUnder(folder)).not.toEqual([]);
  // A kill can leave one of these side files empty, and Pulumi then cannot load the state.
  const stateFiles = readdirSync(join(folder, '.edgeplan/state'), { recursive: true });
  expect(stateFiles.filter((name) => name.endsWith('.attrs'))).toEqual([]);
  await json('destroy');
  expect(processesUnder(folder)).toEqual([]);
});
