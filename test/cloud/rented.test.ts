/** Hetzner's and Linode's resources, under the real SDKs and Pulumi's mock engine. */
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { checkChange } from '../../stacks/cloud/check-change.js';
import { isSecret, lookUp } from './stand-ins/answers.js';
import { declare, NODE_KEY, planOf, resolved } from './support/declare.js';

const disk = (...volumesGB) => ({ contentDisk: { roomGiB: 30, volumesGB } });
const HETZNER = { id: 'hetzner:fsn1', vmType: 'cpx22', vmCount: 2, ...disk(150) };
const LINODE = { id: 'linode:us-east', vmType: 'g6-nanode-1', ...disk() };
const domain = 'cdn.example.com';

test('they are exactly these resources, under names that the providers take, and no other is asked', async () => {
  const { resources, args, lookUps } = await declare(planOf([HETZNER, LINODE]), {
    config: { tags: { a: '', team_: '-x' } },
  });
  expect(
    resources
      .map(({ type }) => type)
      .sort()
      .join(' '),
  ).toBe(
    'hcloud.Firewall hcloud.Server hcloud.Server hcloud.SshKey hcloud.Volume hcloud.Volume linode.Firewall linode.Instance',
  );
  expect(new Set(lookUps.map(({ token }) => token.split(':')[0]))).toEqual(new Set(['hcloud', 'linode']));
  expect(args('hcloud.Server')).toMatchObject(Array(2).fill({ serverType: 'cpx22', location: 'fsn1', backups: false }));
  expect(args('hcloud.Volume').map(({ size }) => size)).toEqual([150, 150]);
  expect(new Set(args('hcloud.Volume').map(({ serverId }) => serverId)).size).toBe(2);
  expect(args('linode.Instance')).toMatchObject([{ type: 'g6-nanode-1', region: 'us-east', backupsEnabled: false }]);
  for (const { args: each } of resources) {
    expect(each.name ?? each.label).toMatch(/^[a-z][a-z0-9-]{2,31}$/);
    for (const text of Object.entries(each.labels ?? {}).flat()) expect(text).toMatch(/^$|^[a-z0-9](.*[a-z0-9])?$/);
    for (const tag of each.tags ?? []) expect(tag).toMatch(/^.{3,50}$/);
  }
});

test("firewalls admit only SSH, ICMP and the service's ports", async () => {
  const { args } = await declare(planOf([HETZNER, LINODE]));
  expect(
    args('hcloud.Firewall')[0]
      .rules.map(({ protocol, port = '' }) => protocol + port)
      .join(' '),
  ).toBe('tcp22 tcp80 tcp7443 tcp7444 tcp7445 udp7445 icmp');
  const [{ inboundPolicy, inbounds }] = args('linode.Firewall');
  expect([inboundPolicy, ...inbounds.map(({ protocol, ports = '' }) => protocol + ports)].join(' ')).toBe(
    'DROP TCP22,80,7443,7444,7445 UDP7445 ICMP',
  );
});

test('each VM boots with a host key of its own, as a secret, and only that key is accepted from it', async () => {
  const { all, args } = await declare(planOf([HETZNER]));
  const servers = all('hcloud.Server');
  expect(servers.map(({ sent }) => isSecret(sent.userData))).toEqual([true, true]);
  const keys = servers.map(({ args }) => parse(args.userData).ssh_keys);
  expect(new Set(keys.map((key) => key.ed25519_private)).size).toBe(2);
  expect(args('index.Installation').map(({ login }) => [login.destination, login.pinned.hostKey])).toEqual(
    servers.map(({ computed }, index) => [`root@${computed.ipv4Address}`, keys[index].ed25519_public]),
  );
  // Neither the login's key nor the node's is ever given to the provider.
  for (const { args, name } of servers)
    expect(args.userData.replace(`${NODE_KEY} ${name}`, '')).not.toContain(NODE_KEY);
});

test('a sold-out type and a missing token are told at once, but not for VMs that are running', async () => {
  const answer = (token, inputs) =>
    token.startsWith('linode')
      ? Promise.reject({ details: 'Invalid Token' })
      : { locations: lookUp(token, inputs).locations.map(({ name }) => ({ name, available: name !== 'fsn1' })) };
  const plan = planOf([HETZNER, LINODE]);
  await expect(declare(plan, { answer })).rejects.toThrow(
    /hetzner:fsn1 has no cpx22 .*prices refresh.*\n.*Invalid Token.*LINODE_TOKEN/,
  );
  expect((await declare(plan, { answer, previous: plan })).lookUps).toEqual([]);
  await expect(declare(planOf([{ ...HETZNER, vmCount: 3 }]), { answer, previous: plan })).rejects.toThrow('no cpx22');
});

test('a volume may grow but not shrink, and a VM that gains one is a new VM', async () => {
  const change = (before, after) => () =>
    checkChange(planOf([{ ...LINODE, ...before }]), planOf([{ ...LINODE, ...after }]));
  expect(change(disk(20), disk(30))()).toEqual([]);
  expect(change(disk(30), disk(20))).toThrow('cannot shrink');
  const nameWith = async (more) => (await declare(planOf([{ ...LINODE, ...more }]))).all('linode.Instance')[0].name;
  const [none, small, large] = [await nameWith(disk()), await nameWith(disk(20)), await nameWith(disk(30))];
  expect([none === small, small === large]).toEqual([false, true]);
});

test('manual DNS builds nothing, and lists the entries under the domain and each site under its own name', async () => {
  const stack = await declare(planOf([HETZNER, LINODE]), { config: { domain, dns: { provider: 'manual' } } });
  const [hetzner, linode] = await resolved(stack.built.sites.map(({ nodes }) => nodes.map(({ host }) => host)));
  const records = await resolved(stack.built.dnsOutputs().dnsRecords);
  expect(records.map(({ name, type, value }) => `${name} ${type} ${value}`)).toEqual([
    ...hetzner.map((address) => `${domain} A ${address}`),
    ...hetzner.map((address) => `hetzner-fsn1.${domain} A ${address}`),
    `linode-us-east.${domain} A ${linode[0]}`,
  ]);
  expect(new Set(stack.resources.map(({ cloud }) => cloud))).toEqual(new Set(['hcloud', 'linode']));
});

test.each(['route53', 'cloud-dns'])('%s names and checks each of their VMs', async (provider) => {
  const stack = await declare(planOf([HETZNER, LINODE]), { config: { domain, dns: { provider } } });
  const hosts = await resolved(stack.built.sites.flatMap(({ nodes }) => nodes.map(({ host }) => host)));
  const checked = [
    ...stack.args('route53.HealthCheck').map(({ ipAddress }) => ipAddress),
    ...stack
      .args('dns.RecordSet')
      .flatMap(({ routingPolicy }) => routingPolicy.geos.flatMap((geo) => geo.healthCheckedTargets.externalEndpoints)),
  ];
  expect(checked.sort()).toEqual(hosts.sort());
  expect(stack.args('linode.Firewall')[0].inbounds[0].ports).toContain('7446');
});
