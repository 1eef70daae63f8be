/** Own machines, on three real hosts with the pinned Node.js. */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sumOf } from '../../base/numbers.js';
import { GiB } from '../../base/units.js';
import { NODE_VERSION, runtimeFor } from '../../stacks/service/node-runtime.js';
import { childrenOf, killAll } from '../stacks/support/project.js';
import { certificateFor } from '../support/certificate.js';
import { writeFiles } from '../support/files.js';
import { SUBNET, startLab, succeeds } from './support/lab.js';
import { bootMachines, makeLabProject } from './support/project.js';
import { sentInReplay } from './support/replay.js';

const SLOW = { timeout: 1_200_000 };
const NO_DRIFT = { ok: true, drift: [] };
const machine = (name, location, ssh) => ({ name, location, ssh, diskGiB: 1, portMbps: 1000, monthlyUsd: 10 });
const MACHINES = [
  machine('nyc', 'US', 'first'),
  machine('fra', 'DE', `deploy@${SUBNET}.2`),
  machine('ams', 'NL', `ssh://deploy@${SUBNET}.3:22`),
];
/** Nothing is at this address, so a plan that touched it would fail. */
const UNUSED = { ...machine('dear', 'AU', `deploy@${SUBNET}.99`), monthlyUsd: 9999 };

/** A month's demand is this replay, so many times over. No miss is asked for twice, since the bill ignores caches. */
const REPLAYS_A_MONTH = 1000;
const REPLAY = [
  ['video/huge.bin', 'US', 1],
  ['eu/archive.bin', 'US', 1],
  ['index.html', 'US', 200],
  ['video/large.bin', 'DE', 10],
  ['eu/only.bin', 'DE', 100],
];

/** Every unit, user, file and process, but for what the system itself keeps changing. */
const TRACES = `
systemctl list-unit-files --no-legend; systemctl list-units --all --no-legend --plain 'edgeplan*'
cat /etc/passwd /etc/group
find /etc /opt /usr /srv /home /root /tmp /var -xdev ! -path '/var/log/*' ! -path '/var/lib/systemd/*' \
  ! -path '/var/lib/sudo/*' ! -path '/etc/*-' ! -path '*/systemd-private-*' | sort
pgrep --list-full 'node|MainThread' || true`;

async function setUp(context) {
  const lab = await startLab(context);
  // The lab has no route to a registry.
  const [hosts] = await Promise.all([bootMachines(lab, 3), runtimeFor(process.arch)]);
  const project = makeLabProject(lab, {
    // Leaving a cloud is dear, so the machines copy from each other.
    origin: { path: 'content', location: 'aws:us-east-1' },
    regions: { include: ['own:*'] },
    machines: [...MACHINES, UNUSED],
    audience: { US: 50, DE: 50 },
    replicas: 2,
    latency: undefined,
    // Each machine has some objects and routes the others, and every object has a copy on two of them.
    rules: [
      { match: 'eu/**', pin: ['own:fra', 'own:ams'], storeIn: ['EU'] },
      { match: 'video/**', pin: ['own:nyc', 'own:ams'] },
      { match: 'index.html', pin: ['own:nyc'], latency: { maxMs: 80, coverage: 0.4 } },
    ],
  });
  const traces = () => Promise.all(hosts.map((host) => host.sh(TRACES)));
  return { lab, hosts, project, traces, untouched: await traces() };
}

const pidOf = (host) => host.sh('systemctl show --value --property MainPID edgeplan');

test('three machines go up, stay, reboot, upgrade, lose one, and are left clean', SLOW, async (context) => {
  const { lab, hosts, project, traces, untouched } = await setUp(context);
  const [nyc, fra, ams] = hosts;
  const origin = join(project.folder, 'content');
  // Counts the agents' datagrams from one host to another.
  const between = `ip saddr ${SUBNET}.1-${SUBNET}.3 udp dport 7445`;
  const counter = `table bridge lab { chain forward { type filter hook forward priority 0; ${between} counter; }; }`;
  await succeeds(lab.run(['nft', counter]));

  // More than the sockets' buffers hold.
  writeFiles(origin, { 'video/huge.bin': randomBytes(40_000_000), 'eu/archive.bin': randomBytes(12_000_000) });
  const rows = REPLAY.map(([path, country, requests]) => [path, country, requests * REPLAYS_A_MONTH]);
  writeFiles(project.folder, { 'demand.csv': ['path,country,requests', ...rows].join('\n') });
  const first = await project.up();
  expect(first.sites).toEqual({
    'own:nyc': { url: nyc.url },
    'own:fra': { url: fra.url },
    'own:ams': { url: ams.url },
  });
  await project.expectServed(hosts);
  expect(await nyc.sh(`/proc/${await pidOf(nyc)}/exe --version`)).toBe(`v${NODE_VERSION}`);
  expect(project.state()).not.toContain('PRIVATE KEY');
  const sandbox =
    await fra.sh(`pid=${await pidOf(fra)}; ps -o user:20= $pid; grep -E 'NoNewPrivs|CapEff' /proc/$pid/status
    nsenter --target $pid --mount touch /etc/probe 2>&1 || true
    runuser -u deploy cat /opt/edgeplan/current/credentials.json 2>&1 || true
    ! journalctl | grep 'PRIVATE KEY'`);
  expect(sandbox).toMatch(/^edgeplan-service\nCapEff:\s0+400\nNoNewPrivs:\s1\n.*Read-only.*\n.*Permission denied$/);

  const pids = await Promise.all(hosts.map(pidOf));
  expect((await project.up()).said).not.toMatch(/created|updated|deleted|Installing/);
  expect(await Promise.all(hosts.map(pidOf))).toEqual(pids);

  await project.whileServing([nyc, fra], () => ams.reboot());
  await project.expectServed([ams]);

  // A certificate makes a new release. The client stays on every machine, the one that restarts too.
  writeFiles(project.folder, certificateFor('cdn.example.com', context));
  const finishDownloads = await project.startSlowDownloads(hosts, 'video/huge.bin');
  const tls = ['--tls-certificate', 'certificate', '--tls-key', 'key'];
  expect((await project.whileServing(hosts, () => project.up(...tls))).said.match(/Restarting/g)).toHaveLength(3);
  // A slow download that began before the upgrade is not cut either.
  await finishDownloads();
  const httpsTo = ({ address }) => [
    ...['--noproxy', '*', '--cacert', join(project.folder, 'certificate')],
    ...['--resolve', `cdn.example.com:443:${address}`],
  ];
  expect(await succeeds(lab.run(['curl', ...httpsTo(nyc), 'https://cdn.example.com/index.html']))).toBe(
    '<h1>Hello</h1>',
  );

  // Each interface sends what the plan bills its machine for. The upgrade has emptied the disk caches.
  const { audiences, bill, flows } = JSON.parse(
    JSON.parse(project.state()).checkpoint.latest.resources.find(({ outputs }) => outputs?.plan).outputs.plan,
  );
  expect(flows).toMatchObject([{ to: 'own:nyc' }]);
  const ids = ['own:nyc', 'own:fra', 'own:ams'];
  const replays = audiences.map(({ id, entry }) => ({
    flags: httpsTo(hosts[ids.indexOf(entry)]),
    urls: REPLAY.flatMap(([path, country, requests]) =>
      Array(country === id ? requests : 0).fill(`https://cdn.example.com/${path}`),
    ),
  }));
  // A site that has just restarted counts as down for a moment, and a miss would then go to another holder.
  await expect.poll(() => project.json('status'), { timeout: 60_000 }).toMatchObject(NO_DRIFT);
  const sent = await sentInReplay(lab, hosts, replays);
  const traffic = bill.filter(({ item, detail }) => /egress|transfer/.test(item) && detail !== 'probes');
  const billed = ids.map(
    (id) => (sumOf(traffic, (line) => (line.site === id ? line.quantity : 0)) * GiB) / REPLAYS_A_MONTH,
  );
  for (const [host, id] of ids.entries()) expect(Math.abs(sent[host] / billed[host] - 1), id).toBeLessThan(0.02);

  await project.whileServing([nyc, fra], async () => {
    await ams.cut();
    const refused = await project.cli('up', '--yes');
    expect(refused).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/own:ams does not answer.*--skip-unreachable/),
    });
  });
  for (const path of ['index.html', 'video/huge.bin', 'eu/archive.bin']) rmSync(join(origin, path));
  writeFiles(origin, { 'video/new.bin': randomBytes(300_000) });
  writeFiles(project.folder, { 'demand.csv': 'path,requests\nvideo/large.bin,1000' });
  expect((await project.up('--skip-unreachable')).said).toContain('Going on without own:ams');
  await project.expectServed([nyc, fra]);
  await ams.boot();
  expect(await project.statusOf(ams, 'index.html')).toBe('404');
  await project.expectServed([ams]);

  // It dies for good.
  rmSync(join(origin, 'empty.bin'));
  const dropped = await project.whileServing([nyc, fra], async () => {
    await ams.cut();
    project.configure({ machines: MACHINES.slice(0, 2), rules: [] });
    return project.up();
  });
  expect(dropped.said).toMatch(/from own:nyc to own:fra/);
  expect(dropped.said).toMatch(/own:ams does not answer.*was not cleaned/);
  expect((await project.json('ls')).map(({ holders }) => holders.join())).toEqual(Array(4).fill('own:fra,own:nyc'));
  expect(await project.json('status')).toMatchObject(NO_DRIFT);
  const udpBytes = /bytes (\d+)/.exec(await succeeds(lab.run(['nft', 'list', 'ruleset'])))[1];
  expect(Number(udpBytes)).toBeGreaterThan(readFileSync(join(origin, 'video/large.bin')).length);

  // Should it come back after all, it must not serve what has been taken down since.
  await ams.boot();
  expect(await project.statusOf(ams, 'empty.bin')).toBe('503');
  await ams.sh('/opt/edgeplan/uninstall');

  await project.json('destroy', '--yes');
  expect(await traces()).toEqual(untouched);
});

test('all that is wrong is told before anything changes, and a killed run leaves nothing', SLOW, async (context) => {
  const { lab, hosts, project, traces, untouched } = await setUp(context);
  const [nyc, fra, ams] = hosts;
  const knownHosts = readFileSync(join(lab.folder, 'known_hosts'), 'utf8');
  const otherKey = readFileSync(join(lab.folder, 'key.pub'), 'utf8');
  writeFiles(lab.folder, { known_hosts: knownHosts.replace(/ .*\n/, ` ${otherKey}`) });
  await fra.sh(`mv /etc/sudoers.d/deploy /root; systemd-run --unit other systemd-socket-activate --listen 80 true`);
  await ams.sh('mkdir /var/lib/edgeplan; mount -t tmpfs -o size=1m full /var/lib/edgeplan');
  const before = await traces();

  const { code, stderr } = await project.cli('up', '--target', 'cloud', '--yes');
  expect(code).toBe(1);
  expect(stderr.match(/^- .*/gm).sort()).toEqual([
    expect.stringMatching(/own:ams has a disk that is too full: 1.0 MiB is free for \/var\/lib\/edgeplan/),
    expect.stringMatching(/own:fra gives this login neither root nor passwordless sudo/),
    expect.stringMatching(/own:fra has TCP port 80 in use/),
    expect.stringMatching(/own:nyc has another host key than the known one/),
  ]);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(await traces()).toEqual(before);

  writeFiles(lab.folder, { known_hosts: knownHosts });
  await fra.sh('mv /root/deploy /etc/sudoers.d; systemctl stop other');
  await ams.sh('umount /var/lib/edgeplan; rmdir /var/lib/edgeplan');

  /** Kills the command, the engine, the plugin and each ssh, while a release is on its way to a host. */
  async function killMidInstall(...flags) {
    const up = project.start('up', '--target', 'cloud', '--yes', ...flags);
    await nyc.sh(
      'timeout 200 sh -c "until [ -s /opt/edgeplan/incoming/node -o -d /opt/edgeplan/next ]; do sleep 0.02; done"',
    );
    const withDescendants = (pid) => [pid, ...childrenOf(pid, '').flatMap(withDescendants)];
    killAll(childrenOf(up.pid).flatMap(withDescendants));
    await once(up, 'exit');
    expect(await nyc.sh('ls /opt/edgeplan')).toMatch(/incoming|next/);
  }
  await killMidInstall();
  await project.json('destroy', '--yes');
  expect(await traces()).toEqual(untouched);

  await killMidInstall();
  await project.up();
  await project.expectServed(hosts);

  // Another stack may not take a machine.
  const taken = await project.cli('preview', '--stack', 'other', '--target', 'cloud');
  expect(taken.stderr).toMatch(/own:nyc serves as own:nyc for another stack/);

  // No client notices an upgrade that is killed, or the run that finishes it.
  writeFiles(project.folder, certificateFor('cdn.example.com', context));
  const tls = ['--tls-certificate', 'certificate', '--tls-key', 'key'];
  await project.whileServing(hosts, () => killMidInstall(...tls));

  // A machine that leaves the plan is cleaned.
  project.configure({ machines: MACHINES.slice(0, 2), rules: [] });
  expect((await project.whileServing([nyc, fra], () => project.up(...tls))).said.match(/Restarting/g)).toHaveLength(2);
  expect((await traces())[2]).toEqual(untouched[2]);
});
