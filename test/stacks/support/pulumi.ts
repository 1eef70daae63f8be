import { delimiter, dirname, isAbsolute, join } from 'node:path';
import { expect } from 'vitest';
import { packagePath } from '../../../base/package.js';
import { ensureEngine } from '../../../stacks/pulumi-cli/engine.js';
import { run } from '../../support/cli.js';
import { tempFolder } from '../../support/files.js';

const LANGUAGE_HOST = packagePath('test/stacks/support/language-host');

/**
 * Plain `pulumi`, on a backend and a home of its own. The engine looks for its language host on PATH, where an
 * official CLI's own folder comes before the stand-in's.
 */
export async function plainPulumi(cwd, extraEnv = {}) {
  const { command } = await ensureEngine(console.error);
  const home = tempFolder();
  const env = {
    PATH: [...(isAbsolute(command) ? [dirname(command)] : []), process.env.PATH, LANGUAGE_HOST].join(delimiter),
    PULUMI_HOME: join(home, 'home'),
    PULUMI_BACKEND_URL: `file://${home}`,
    PULUMI_CONFIG_PASSPHRASE: 'test',
    ...extraEnv,
  };
  return { command, env, pulumi: (...args) => run(command, [...args, '--non-interactive'], { cwd, env }) };
}

/** The standard output of a command that must exit 0. */
export async function succeed(running) {
  const { code, stdout, stderr } = await running;
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}
