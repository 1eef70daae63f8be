/** Each folder of fixtures/cases is a made-up input, with the command to run there and what its JSON must say. */
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../../base/package.js';
import { loadConfig } from '../../placement/config/load.js';
import { loadInputs, makePlan } from '../../placement/planner.js';
import { inspect } from '../../placement/workload/inspect.js';

const CASES = packagePath('test/workload/fixtures/cases');

async function run(folder, [command, ...args]) {
  if (command === 'plan') return (await makePlan(await loadInputs(await loadConfig(join(folder, args[1]))))).plan;
  const ipDatabase = args.includes('--ip-database') ? join(folder, args.at(-1)) : undefined;
  return inspect(join(folder, args[0]), { ipDatabase });
}

/** In a process of its own with little memory, so that a failure cannot take the machine's. */
function runCapped(folder, command) {
  const args = ['--max-old-space-size=128', packagePath('dist/cli/main.js'), ...command];
  return spawnSync(process.execPath, args, { cwd: folder, encoding: 'utf8' });
}

test.for(readdirSync(CASES))('%s', async (name) => {
  const folder = join(CASES, name);
  const { command, expect: expected } = JSON.parse(readFileSync(join(folder, 'expected.json'), 'utf8'));
  if (expected.exitCode) {
    const refused = { status: expected.exitCode, stderr: expect.stringMatching(/:1: .*nested more than 512 levels/) };
    return expect(runCapped(folder, command)).toMatchObject(refused);
  }
  const result = await run(folder, command);
  for (const [path, value] of Object.entries(expected)) {
    const found = path.split('.').reduce((part, key) => part?.[key], result);
    if (path === 'notesMatch') {
      const form = new RegExp(value.replace('(?i)', ''), value.startsWith('(?i)') ? 'i' : '');
      expect(result.notes.filter((note) => note.startsWith('Warning'))).toContainEqual(expect.stringMatching(form));
    } else if (typeof value === 'number') expect(found / value, path).toBeCloseTo(1, 3);
    else expect(found, path).toEqual(value);
  }
});
