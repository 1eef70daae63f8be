import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { packagePath } from '../../base/package.js';
import { pulumiProjectFiles } from '../../stacks/project/pulumi-files.js';
import { parseSettings } from '../../stacks/project/settings.js';
import { deployedPlan, rolloutRecord } from '../../stacks/rollout/record.js';
import { readStored } from '../../stacks/rollout/stored.js';
import { tempFolder } from '../support/files.js';

test("stack settings are read from text, and other namespaces' are left alone", () => {
  const all = { 'edgeplan:refreshPrices': 'true', 'edgeplan:port': '8080', 'aws:region': 'us-east-1' };
  expect(parseSettings(all)).toEqual({ refreshPrices: true, port: 8080 });
});

test.each([
  [{ 'edgeplan:target': 'aws' }, 'edgeplan:target must be local or cloud, not "aws"'],
  [{ 'edgeplan:port': '70000' }, 'edgeplan:port must be a port number'],
  [{ 'edgeplan:emulateLatency': 'maybe' }, 'must be true or false'],
  [{ 'edgeplan:taget': 'cloud' }, 'Did you mean "target"?'],
  [{ 'edgeplan:tlsKey': 'key' }, 'go together'],
])('%o is refused', (all, message) => {
  expect(() => parseSettings(all)).toThrow(message);
});

test('a state or a plan from a later release is refused by its version', () => {
  expect(() => readStored(rolloutRecord, { format: 2 })).toThrow('has format 2');
  expect(() => deployedPlan({ plan: '{"version":9}' })).toThrow('has version 9');
});

test("the repository's Pulumi.yaml is what `init` would write for the starter", () => {
  const files = pulumiProjectFiles(packagePath(), 'examples/starter/edgeplan.yaml');
  expect(parse(readFileSync(packagePath('Pulumi.yaml'), 'utf8'))).toEqual(parse(files['Pulumi.yaml']));
  expect(readFileSync(packagePath('Pulumi.local.yaml'), 'utf8')).toBe(files['Pulumi.local.yaml']);
});

test('a project names the package in its own node_modules, and otherwise where it is', () => {
  const mainIn = (folder) => parse(pulumiProjectFiles(folder)['Pulumi.yaml']).main;
  const installed = tempFolder({ 'node_modules/edgeplan/stacks/provider/plugin/pulumi-resource-edgeplan': '' });
  expect(mainIn(installed)).toBe('node_modules/edgeplan/dist/stacks/main.js');
  expect(mainIn(tempFolder())).toBe(packagePath('dist/stacks/main.js'));
});
