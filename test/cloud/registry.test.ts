import * as pulumi from '@pulumi/pulumi';
import { expect, onTestFinished, test, vi } from 'vitest';
import { registerSiteProvider } from '../../stacks/cloud/registry.js';
import { vmLabels } from '../../stacks/site/names.js';
import { openPorts } from '../../stacks/site/service.js';
import { declare, planOf, resolved } from './support/declare.js';

const AWS = { id: 'aws:us-east-1', vmType: 't3.small' };
const ACME = { id: 'acme:north', vmType: 'tiny', vmCount: 2 };

function registerAcme() {
  async function buildSite({ name, parent, site, region, service }) {
    const vms = vmLabels(site).map((label, index) => {
      const args = { region, type: site.vmType, ports: openPorts(service).tcp };
      const vm = new pulumi.CustomResource('acme:index:Vm', `${name}-${label}`, args, { parent });
      return { label, id: vm.id, address: pulumi.output(`198.51.100.${index + 1}`), release: pulumi.output('first') };
    });
    return { vms };
  }
  const load = vi.fn(async () => ({ buildSite }));
  onTestFinished(registerSiteProvider('acme', load));
  return load;
}

test("a made-up provider's site is built, rolled out, drained and named in DNS", async () => {
  registerAcme();
  const stack = await declare(planOf([ACME, AWS]), { config: { domain: 'cdn.example.com' } });
  const vm = { region: 'north', type: 'tiny', ports: [80, 7443, 7444, 7445, 7446] };
  expect(stack.args('index.Vm')).toEqual([vm, vm]);
  expect(await resolved(stack.built.sites[0])).toMatchObject({
    id: ACME.id,
    url: 'http://198.51.100.1',
    nodes: ['198.51.100.1', '198.51.100.2'].map((host) => ({ host, controlPort: 7443, release: 'first' })),
  });
  expect(stack.all('index.Drain', ACME.id)).toHaveLength(1);
  const addresses = stack.args('route53.Record', ACME.id).flatMap(({ records = [] }) => records);
  expect(addresses).toEqual(['198.51.100.1', '198.51.100.2']);
  expect(new Set(stack.resources.map(({ cloud }) => cloud))).toEqual(new Set(['acme', 'aws']));
});

test('a provider that the plan does not use is not loaded', async () => {
  const load = registerAcme();
  await declare(planOf([AWS]));
  expect(load).not.toHaveBeenCalled();
});

test("an unknown provider's site is refused, and not taken for another's", async () => {
  await expect(declare(planOf([ACME]))).rejects.toThrow(/cannot build sites of "acme".*aws, gcp/);
});
