import { join } from 'node:path';
import { PutParameterCommand, SSMClient } from '@aws-sdk/client-ssm';
import { expect, test } from 'vitest';
import { readSecret } from '../../delivery/node/secrets.js';
import { useEmulators } from '../support/emulators.js';
import { tempFolder } from '../support/files.js';
import { serveSecrets } from './support/secret-manager.js';

useEmulators();

test('reads a file, and names one that is missing', async () => {
  const folder = tempFolder({ key: 'clé\n' });
  expect(await readSecret({ kind: 'file', path: join(folder, 'key') })).toBe('clé\n');
  await expect(readSecret({ kind: 'file', path: join(folder, 'gone') })).rejects.toThrow(/secret file .*gone/);
});

test("decrypts a parameter in the site's own region", async () => {
  const parameter = { Name: '/edgeplan/a/key', Type: 'SecureString', Value: 'one\ntwo' };
  await new SSMClient({ region: 'sa-east-1' }).send(new PutParameterCommand(parameter));
  expect(await readSecret({ kind: 'ssm', region: 'sa-east-1', name: parameter.Name })).toBe('one\ntwo');
  await expect(readSecret({ kind: 'ssm', region: 'us-east-1', name: parameter.Name })).rejects.toThrow(parameter.Name);
});

test('reads a Google secret or one of its fields, and never quotes it', async () => {
  await serveSecrets(tempFolder({ json: '{"key":"clé"}', text: 'hunter2' }));
  const read = (id, field) => readSecret({ kind: 'secret-manager', name: `projects/1/secrets/${id}`, field });
  expect(await read('text')).toBe('hunter2');
  expect(await read('json', 'key')).toBe('clé');
  await expect(read('json', 'other')).rejects.toThrow('"other"');
  await expect(read('gone')).rejects.toThrow('Secret not found');
  const { message } = await read('text', 'key').catch((error) => error);
  expect(message).toContain('secrets/text');
  expect(message).not.toContain('hunter2');
});
