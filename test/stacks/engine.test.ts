import { chmodSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../../base/package.js';
import { run } from '../support/cli.js';
import { tempFolder } from '../support/files.js';

const CACHED = 'cache/edgeplan/pulumi-3.260.0/bin/pulumi';
const engineOf = (version) => `#!/bin/sh\necho v${version}\n`;
// Writes an engine to the path after -o, and its own arguments beside itself.
const GO = `#!/bin/sh
echo "$@" > "$0.args"
while [ "$1" != -o ]; do shift; done
printf '${engineOf('3.260.0')}' > "$2" && /bin/chmod +x "$2"
`;

/** Runs the entry point on a machine that has only these programs. */
async function ensureWith(programs) {
  const folder = tempFolder(programs);
  for (const name of Object.keys(programs)) chmodSync(join(folder, name), 0o755);
  const env = { PATH: join(folder, 'path'), XDG_CACHE_HOME: join(folder, 'cache'), EDGEPLAN_ENGINE: 'build' };
  return { folder, ...(await run(process.execPath, [packagePath('dist/stacks/pulumi-cli/get-engine.js')], { env })) };
}

test('the engine on PATH comes first', async () => {
  const { stdout } = await ensureWith({ 'path/pulumi': engineOf('3.255.0'), [CACHED]: engineOf('3.260.0') });
  expect(stdout).toBe('pulumi\n');
});

test('one on PATH that is too old gives way to the cached one', async () => {
  const { stdout, folder } = await ensureWith({ 'path/pulumi': engineOf('2.0.0'), [CACHED]: engineOf('3.260.0') });
  expect(stdout).toBe(`${join(folder, CACHED)}\n`);
});

test('with neither, it builds the version that go.mod pins, and says how long that takes', async () => {
  const { stdout, stderr, folder } = await ensureWith({ 'path/go': GO });
  expect(stdout).toBe(`${join(folder, CACHED)}\n`);
  expect(stderr).toMatch(/Building Pulumi .* minutes .* ready after \d+ s/s);
  const [, version] = /Version=(\S+)/.exec(readFileSync(join(folder, 'path/go.args'), 'utf8'));
  expect(readFileSync(packagePath('stacks/pulumi-cli/engine-build/go.mod'), 'utf8')).toContain(
    `pulumi/pkg/v3 ${version}`,
  );
});

test('a failed build leaves nothing in the cache', async () => {
  const { code, stderr, folder } = await ensureWith({ 'path/go': `${GO}echo 'no space left' >&2; exit 1\n` });
  expect({ code, cached: existsSync(join(folder, CACHED)) }).toEqual({ code: 1, cached: false });
  expect(readdirSync(join(folder, CACHED, '..'))).toEqual([]);
  expect(stderr).toContain('build: no space left');
});

test('where none can be had, it says what it tried and how to install one', async () => {
  const { code, stderr } = await ensureWith({});
  expect(code).toBe(1);
  expect(stderr).toMatch(/PATH: there is no.*cache: there is none.*download: skipped.*Go is not installed/s);
  expect(stderr).toContain('https://www.pulumi.com/docs/install/');
});
