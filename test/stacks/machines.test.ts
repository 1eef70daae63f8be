/** What of a deployment over SSH needs no host. `test/hosts/` has the rest. */
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { afterEach, expect, test, vi } from 'vitest';
import { GiB } from '../../base/units.js';
import { faultsOf } from '../../stacks/own/faults.js';
import { locate } from '../../stacks/own/locate.js';
import { runtimeFor } from '../../stacks/service/node-runtime.js';
import { failureOf } from '../../stacks/ssh/failure.js';
import { PREPARE, UNINSTALL } from '../../stacks/ssh/files.js';
import { inspectScript } from '../../stacks/ssh/inspect.js';
import { installScript, uninstallScript } from '../../stacks/ssh/install.js';
import { makeRelease } from '../../stacks/ssh/release.js';
import { runScript } from '../../stacks/ssh/ssh.js';
import { run } from '../support/cli.js';
import { tempFolder, writeFiles } from '../support/files.js';

afterEach(() => void vi.unstubAllEnvs());

const free = { disk: '1', bytes: 10 * GiB };
const FIT = {
  ...{ isRoot: true, system: 'Linux', machine: 'aarch64', libc: 'glibc 2.28', systemdVersion: 239, missingTools: [] },
  ...{
    clockSkewSeconds: 0,
    takenPorts: { tcp: [22], udp: [53] },
    free: { code: free, data: free },
    storedBytes: 0,
    existing: [],
  },
};
const NEEDS = { site: 'own:a', stackId: 'mine', ports: { tcp: [80], udp: [7445] }, contentBytes: 5 * GiB };
const scarce = { disk: '2', bytes: GiB / 10 };

test.each([
  [{}, undefined],
  [{ owner: { stack: 'mine', site: 'own:a' }, existing: ['/opt/edgeplan'] }, undefined],
  [{ free: { code: free, data: scarce }, storedBytes: 5 * GiB }, undefined],
  [{ system: 'FreeBSD', libc: '' }, /runs FreeBSD/],
  [{ machine: 'armv7l' }, /architecture armv7l/],
  [{ libc: '' }, /lacks glibc 2.28/],
  [{ systemdVersion: undefined }, /does not run systemd/],
  [{ missingTools: ['flock'] }, /lacks flock/],
  [{ clockSkewSeconds: -3600 }, /3600 s behind/],
  [{ takenPorts: { tcp: [7445], udp: [7445] } }, /UDP port 7445 in use/],
  [{ existing: ['/var/lib/edgeplan'] }, /has \/var\/lib\/edgeplan already/],
  [{ owner: { stack: 'yours', site: 'own:a' } }, /for another stack/],
  [{ owner: { stack: 'mine', site: 'own:b' } }, /serves as own:b in this stack/],
  [{ free: { code: scarce, data: free } }, /102.4 MiB is free for \/opt\/edgeplan, and 160.0 MiB is needed/],
  [{ free: { code: free, data: scarce } }, /is free for \/var\/lib\/edgeplan, and 5.1 GiB is needed/],
])('a machine with %j has the fault %s', (facts, fault) => {
  expect(faultsOf({ ...FIT, ...facts }, NEEDS)).toEqual(fault ? [expect.stringMatching(fault)] : []);
});

test.each([
  ['ssh: connect to host a port 22: Connection timed out', 'silent', /does not answer \(.*timed out\)/],
  ['deploy@a: Permission denied (publickey).', 'refused', /refuses the login/],
  ['Host key verification failed.', 'refused', /not known. Run `ssh a` once/],
  ['a: line 1: Bad configuration option: \x1b[31m', 'refused', /Bad configuration option: \\x1b/],
])('ssh says "%s"', (stderr, kind, message) => {
  expect(failureOf('a', { code: 255, stderr })).toMatchObject({ kind, message: expect.stringMatching(message) });
});

test("a machine's address is its own, else the host that ssh would reach; what cannot work names its key", async () => {
  vi.stubEnv('EDGEPLAN_SSH', 'echo hostname 192.0.2.9; :');
  const at = async (machine) => (await locate({ machines: [{ name: 'a', ...machine }] }, 'own:a')).address;
  expect(await at({ ssh: 'alias' })).toBe('192.0.2.9');
  expect(await at({ ssh: 'alias', address: 'localhost' })).toBe('127.0.0.1');
  for (const ssh of [undefined, '-oProxyCommand=x', 'a -p 2', 'deploy@a:2222']) {
    await expect(at({ ssh })).rejects.toThrow('machines[0].ssh');
  }
  for (const address of ['2001:db8::1', 'http://a', '192.0.2.999']) {
    await expect(at({ ssh: 'a', address })).rejects.toThrow('Set machines[0].address');
  }
});

test('a script and what follows it reach the shell whole, and none of it is on the command line', async () => {
  const log = join(tempFolder(), 'arguments');
  // In place of ssh, this runs the remote command here, with a `sudo` that refuses.
  const fake = `printf '%s\\n' "$@" >${log}\nfor last; do :; done\necho 'Welcome!'\nexec sh -c "$last"`;
  const folder = tempFolder({ ssh: fake, sudo: 'exit 1' });
  chmodSync(join(folder, 'sudo'), 0o755);
  vi.stubEnv('EDGEPLAN_SSH', `PATH=${folder}:$PATH sh ${folder}/ssh -F config`);
  const input = async function* () {
    yield Buffer.from("the s'ecret");
  };
  const said = await runScript({ destination: 'a' }, 'say got "$(cat)" naïve', { input });
  expect(said('got')).toEqual(["the s'ecret naïve"]);
  expect(readFileSync(log, 'utf8')).toMatch(/^-F\nconfig\n.*BatchMode=yes/s);
  expect(readFileSync(log, 'utf8')).not.toMatch(/ecret|say got/);
  await expect(runScript({ destination: 'a' }, 'echo full >&2; false')).rejects.toThrow('could not run a step: full.');
});

/** The start of a Linux program for this machine's architecture. */
function useFakeNode(text) {
  const binary = Buffer.concat([Buffer.from('\x7fELF'), Buffer.alloc(20), Buffer.from(text)]);
  binary.writeUInt16LE(process.arch === 'x64' ? 62 : 183, 18);
  vi.stubEnv('XDG_CACHE_HOME', tempFolder());
  vi.stubEnv('EDGEPLAN_NODE', join(tempFolder({ node: binary }), 'node'));
  return binary;
}

test('EDGEPLAN_NODE takes the place of the pinned Node.js, and then a release needs no download', async (context) => {
  context.skip(process.platform !== 'linux', 'only on Linux is the native helper for machines installed');
  vi.stubEnv('npm_config_offline', 'true');
  vi.stubEnv('npm_config_cache', tempFolder());
  const inputs = { settings: '{"httpPort":80}', secrets: { key: 'one' } };
  const binary = useFakeNode('first');
  const first = await makeRelease(inputs, process.arch);
  expect(gunzipSync(readFileSync(first.runtime.file))).toEqual(binary);
  expect((await makeRelease(inputs, process.arch)).id).toBe(first.id);
  expect((await makeRelease({ ...inputs, secrets: { key: 'two' } }, process.arch)).id).not.toBe(first.id);
  useFakeNode('second');
  expect((await makeRelease(inputs, process.arch)).id).not.toBe(first.id);

  vi.stubEnv('EDGEPLAN_NODE', join(tempFolder({ node: '#!/bin/sh\nexec another-node "$@"\n' }), 'node'));
  await expect(runtimeFor(process.arch)).rejects.toThrow('is no Linux program');
});

test('every script passes shellcheck as plain sh', async (context) => {
  const files = [{ name: 'a/b', data: Buffer.from('x'), isSecret: true }];
  const release = { id: 'r', files, runtime: { id: 'n' }, units: { 'edgeplan.service': '' } };
  const owner = { stack: 's', site: 'own:a', claim: 'c' };
  const volume = { device: '/dev/sdb', sizeGB: 10 };
  const scripts = {
    PREPARE,
    UNINSTALL,
    inspect: inspectScript(1),
    first: installScript({ owner, release, hasRuntime: false, volume }),
    later: installScript({ owner, release, hasRuntime: true }),
    remove: uninstallScript('c'),
  };
  const folder = tempFolder();
  writeFiles(folder, scripts);
  // Each script runs under `set -e`, which shellcheck cannot see, and which makes a failed `cd` stop it.
  const flags = ['--shell=sh', '--severity=warning', '--exclude=SC2164'];
  const { code, stdout } = await run('shellcheck', [...flags, ...Object.keys(scripts)], { cwd: folder });
  context.skip(code === 'ENOENT', 'needs shellcheck');
  expect({ code, stdout }).toEqual({ code: 0, stdout: '' });
});
