/** VMs as real hosts with systemd, for a provider that runs inside a lab (see `test/hosts/support/lab.ts`). */
import { execFile, spawn } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { parse } from 'yaml';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const run = async (command, ...args) => (await promisify(execFile)(command, args)).stdout.trim();
const host = (action, address, ...args) => run(here('../../hosts/support/host.sh'), action, address, ...args);
const rootOf = (address) => join(process.env.LAB, 'hosts', address, 'root');

function write(address, path, content, mode = 0o644) {
  mkdirSync(dirname(join(rootOf(address), path)), { recursive: true });
  writeFileSync(join(rootOf(address), path), content, { mode });
}

async function make(record, address) {
  writeFileSync(record, address);
  await host('make', address);
}

async function boot(address) {
  await host('boot', address);
  for (let tries = 0; tries < 600; tries++) {
    if (await host('run', address, 'systemctl', 'is-active', 'multi-user.target').catch(() => sleep(200))) return;
  }
  throw new Error(`${address} did not boot`);
}

/** An AWS VM. The boot script and its unit run unchanged, with stand-ins for the three tools that reach the internet. */
export async function startVm(record, address, script) {
  await make(record, address);
  for (const tool of ['aws', 'curl', 'sha256sum'])
    cpSync(here(`tools/${tool}`), join(rootOf(address), 'usr/local/bin', tool));
  await run(
    'sh',
    '-c',
    'gzip -dc "$0" >"$1" && chmod 755 "$1"',
    process.env.STAND_IN_NODE_GZ,
    join(rootOf(address), 'srv/node'),
  );
  const passed = ['AWS_ENDPOINT_URL', 'AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY', 'AWS_EC2_METADATA_DISABLED'];
  const variables = [
    ...passed.map((name) => `${name}=${process.env[name]}`),
    ...['STAND_IN_REAL_PATH=/usr/bin', 'STAND_IN_NODE=/srv/node', 'EDGEPLAN_ROOT=/srv'],
  ];
  write(address, 'etc/systemd/system.conf.d/stand-in.conf', `[Manager]\nDefaultEnvironment=${variables.join(' ')}\n`);
  write(address, 'root/user-data', script, 0o700);
  await boot(address);
  await host('run', address, '/root/user-data');
}

/** A Hetzner or Linode VM: it does cloud-init's work, and admits only the firewall's `ports`. */
export async function startRentedVm(record, address, { userData, publicKey, ports }) {
  await make(record, address);
  const { ssh_keys: keys, write_files: files } = parse(userData);
  write(address, 'etc/ssh/ssh_host_ed25519_key', keys.ed25519_private, 0o600);
  write(address, 'etc/ssh/ssh_host_ed25519_key.pub', keys.ed25519_public);
  write(address, 'root/.ssh/authorized_keys', publicKey, 0o600);
  for (const { path, content } of files) write(address, path, content);
  const accepted = [
    'iif lo',
    'ct state established,related',
    `tcp dport { ${ports.tcp} }`,
    `udp dport { ${ports.udp} }`,
  ];
  const rules = accepted.map((match) => `${match} accept;`).join(' ');
  const firewall = `table inet provider { chain input { type filter hook input priority 0; policy drop; ${rules} }; }`;
  await run('nsenter', `--net=/run/netns/host${address.split('.')[3]}`, 'nft', firewall);
  await boot(address);
}

export async function stopVm(record) {
  await host('remove', readFileSync(record, 'utf8'));
  rmSync(record);
}

/** A sparse file as a real block device, which the kernel lets go of when the lab ends. */
export async function attachVolume(file, vmRecord, path, sizeGB) {
  await run('truncate', '--size', `${sizeGB}G`, file);
  const loop = await run('losetup', '--find', '--show', file);
  const holder = spawn('sh', ['-c', 'exec 3<"$0"; losetup --detach "$0"; exec sleep infinity', loop], {
    detached: true,
    stdio: 'ignore',
  });
  holder.unref();
  const node = 'mkdir -p "$(dirname "$0")" && mknod "$0" b $1';
  await host(
    'run',
    readFileSync(vmRecord, 'utf8'),
    'sh',
    '-c',
    node,
    path,
    await run('stat', '--format=%Hr %Lr', loop),
  );
}
