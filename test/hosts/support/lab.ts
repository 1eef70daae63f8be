/**
 * A lab: Debian hosts with real systemd and sshd, and the operator's machine, on a bridge with no route out. It has its
 * own network, mounts and process ids, so all of it ends with its first process, and that ends with the test's.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { packagePath } from '../../../base/package.js';
import { childrenOf, until } from '../../stacks/support/project.js';
import { run } from '../../support/cli.js';
import { tempFolder } from '../../support/files.js';

const IMAGE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'edgeplan/host-image-1');
export const HOST_SCRIPT = packagePath('test/hosts/support/host.sh');
/** Set aside for documentation, and so no real machine's. */
export const SUBNET = '192.0.2';
export const OPERATOR = `${SUBNET}.254`;

const SET_UP = `
mount -t tmpfs -o mode=755 lab /run
echo "$LAB" >/run/lab
ip link set lo up
ip link add lab up address 02:00:00:00:00:fe type bridge
ip address add ${OPERATOR}/24 dev lab
echo ready
read -r _ || true`;

/** This process's control group, in each hierarchy that systemd uses. */
function ownControlGroups() {
  const mounts = readFileSync('/proc/self/mounts', 'utf8');
  const groups = readFileSync('/proc/self/cgroup', 'utf8');
  return [
    [/^\S+ (\S+) cgroup2 /m, /^0::(.*)/m],
    [/^\S+ (\S+) cgroup \S*name=systemd/m, /name=systemd:(.*)/m],
  ].flatMap(([mount, group]) => (mount.test(mounts) ? [join(mount.exec(mounts)[1], group.exec(groups)[1])] : []));
}

export async function startLab(context) {
  context.skip(process.getuid?.() !== 0, 'needs root, to boot hosts');
  context.skip(!existsSync(IMAGE), "needs the hosts' image: run scripts/build-host-image.sh");
  const folder = tempFolder();
  const groups = ownControlGroups().map((group) => join(group, basename(folder)));
  for (const group of groups) mkdirSync(group);
  const env = { LAB: folder, LAB_IMAGE: IMAGE, LAB_CGROUPS: groups.join(' ') };
  const unshare = ['--net', '--mount', '--pid', '--mount-proc', '--kill-child', 'bash', '-ec', SET_UP];
  const first = spawn('unshare', unshare, { env: { ...process.env, ...env }, stdio: ['pipe', 'pipe', 'inherit'] });
  const ended = once(first, 'exit');
  onTestFinished(async () => {
    first.stdin.end();
    await ended;
    await run('find', [...groups, '-depth', '-type', 'd', '-delete']);
  });
  await Promise.race([once(first.stdout, 'data'), ended]);
  expect(first.exitCode, 'the lab could not be set up').toBe(null);
  const pid = childrenOf(first.pid)[0];

  const enter = (cwd, command) => ['--target', `${pid}`, '--net', '--mount', '--pid', `--wdns=${cwd}`, ...command];
  const lab = {
    folder,
    /** Of every command in the lab. */
    env,
    /** Runs a command on the operator's machine. */
    run: (command, { cwd = folder, env: more = {} } = {}) =>
      run('nsenter', enter(cwd, command), { env: { ...env, ...more } }),
    /** The result is `nsenter`, whose only child is the command. */
    start: (command, { cwd = folder, env: more = {} } = {}) =>
      spawn('nsenter', enter(cwd, command), { env: { ...process.env, ...env, ...more } }),
    host: (address) => hostAt(lab, address),
  };
  return lab;
}

export async function succeeds(running) {
  const { code, stdout, stderr } = await running;
  expect(code, `${stdout}${stderr}`).toBe(0);
  return stdout.trim();
}

function hostAt(lab, address) {
  const act = (action, ...args) => lab.run([HOST_SCRIPT, action, address, ...args]);
  const bootId = async () => (await act('run', 'cat', '/proc/sys/kernel/random/boot_id')).stdout;
  const hasBooted = async () => (await act('run', 'systemctl', 'is-active', 'multi-user.target')).code === 0;
  const host = {
    address,
    url: `http://${address}`,
    /** Its disk, as commands in the lab see it. */
    root: join(lab.folder, 'hosts', address, 'root'),
    make: () => succeeds(act('make')),
    cut: () => succeeds(act('cut')),
    /** Runs a script on it as root. */
    sh: (script) => succeeds(act('run', 'sh', '-ec', script)),
    journal: async () => (await act('run', 'journalctl', '--unit=edgeplan', '--lines=40')).stdout,
    async boot() {
      await succeeds(act('boot'));
      await until(hasBooted, `${address} has booted`);
    },
    async reboot() {
      const before = await bootId();
      await act('run', 'systemctl', 'reboot');
      await until(async () => ![before, ''].includes(await bootId()) && hasBooted(), `${address} has rebooted`);
    },
  };
  return host;
}
