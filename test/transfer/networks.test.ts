/** The real commands and the real kernel, between network namespaces made here. */
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { canMakeHosts, Host } from '../../bench/transfer/hosts.js';
import { writeCredentials } from '../../transfer-agent/credentials/credentials-folder.js';
import { CLI } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { seededBytes } from './support/link.js';
import { contentsOf, MiB } from './support/pair.js';

const possible = canMakeHosts() && spawnSync('nft', ['--version']).status === 0;

/** sender (198.18.1.2) ↔ router ↔ receiver (198.18.2.2) */
function network() {
  const [sender, router, receiver] = ['198.18.1.2', '', '198.18.2.2'].map((address) => new Host(address));
  onTestFinished(() => Promise.all([sender, router, receiver].map((host) => host.close())).then(() => {}));
  const shell = (host, script) => host.run('sh', '-ec', script);
  for (const [index, host] of [sender, receiver].entries()) {
    const [side, net] = [`side${index}`, `198.18.${index + 1}`];
    shell(
      router,
      `ip link add ${side} type veth peer name eth netns ${host.name}
      ip address add ${net}.1/24 dev ${side}; ip link set ${side} up; echo 1 > /proc/sys/net/ipv4/ip_forward`,
    );
    shell(host, `ip address add ${host.address}/24 dev eth; ip link set eth up; ip route add default via ${net}.1`);
  }
  const rule = (type, hook, text) =>
    router.run(
      'nft',
      `add table ip t; add chain ip t ${hook} { type ${type} hook ${hook} priority 0; }; add rule ip t ${hook} ${text}`,
    );

  async function transfer({ listen = receiver.address, to = receiver.address } = {}) {
    const [source, target] = [tempFolder({ a: seededBytes(1, 6 * MiB), b: 'small' }), tempFolder()];
    const keys = join(tempFolder(), 'keys');
    await writeCredentials(keys);
    const agent = [process.execPath, CLI, 'agent'];
    receiver.start(...agent, 'receive', '--dir', target, '--listen', `${listen}:7400`, '--credentials', keys);
    await receiver.listening(7400, 'udp');
    const { code, stdout, stderr } = await sender.start(
      ...agent,
      'send',
      source,
      `${to}:7400`,
      '--credentials',
      keys,
      '--json',
    ).exited;
    expect(code, stderr).toBe(0);
    expect(contentsOf(target)).toEqual(contentsOf(source));
    return JSON.parse(stdout);
  }
  return { router, receiver, shell, rule, transfer };
}

describe.skipIf(!possible)('across a router (needs root, iproute2 and nftables)', () => {
  test('with NAT at both ends, to the second address of a wildcard listener', async () => {
    const { receiver, shell, rule, transfer } = network();
    shell(receiver, 'ip address add 198.18.2.3/24 dev eth; ip route del default');
    rule('nat', 'prerouting', 'ip daddr 198.18.1.1 dnat to 198.18.2.3');
    rule('nat', 'postrouting', 'oifname side1 masquerade random');
    expect(await transfer({ listen: '0.0.0.0', to: '198.18.1.1' })).toMatchObject({ transport: 'udp' });
  });

  test('whose far side carries only 1,280 bytes, and says nothing of it', async () => {
    const { router, receiver, shell, rule, transfer } = network();
    shell(router, 'ip link set side1 mtu 1280');
    shell(receiver, 'ip link set eth mtu 1280');
    rule('filter', 'output', 'ip protocol icmp drop');
    expect(await transfer()).toMatchObject({ transport: 'udp', datagramBytes: 1252 });
  });

  test.for([
    ['from the start', 'udp dport 7400 drop'],
    ['halfway through', 'udp dport 7400 quota over 2 mbytes drop'],
  ])('that blocks UDP %s', async ([, text]) => {
    const { rule, transfer } = network();
    rule('filter', 'forward', text);
    expect(await transfer()).toMatchObject({ transport: 'tcp' });
  });
});
