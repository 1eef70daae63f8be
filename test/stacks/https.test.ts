/** HTTPS, ACME and private content, from the config to the client, through the real engine. */
import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { freePort } from '../../bench/edge/nginx.js';
import { configSchema } from '../../placement/config/schema.js';
import { acmeSettingsOf } from '../../stacks/site/acme.js';
import { hasPebble, selfSigned, startPebble } from '../delivery/pebble.js';
import { eventually, get, getOn, session } from '../delivery/support.js';
import { CONTENT, EU, JP, makeProject, US } from './support/project.js';

const DOMAIN = 'cdn.test';

test.skipIf(!hasPebble)(
  'a local stack serves a supplied certificate, then one by ACME, and private content (skipped without pebble)',
  async () => {
    const project = makeProject();
    const { publicKey } = JSON.parse((await project.cli('sign', 'keygen', 'signing.pem', '--json')).stdout);
    const serving = { signingKeys: [publicKey], rules: [{ match: 'eu/**', signed: true }] };
    project.configure({ serving });
    const port = await freePort();
    const pebble = await startPebble(port, 3600);
    for (const [name, value] of Object.entries(pebble.env)) vi.stubEnv(name, value);
    const { certFile, keyFile, cert } = selfSigned('IP:127.0.0.1');

    const { sites } = await project.json(
      'up',
      '--port',
      `${port}`,
      '--tls-certificate',
      certFile,
      '--tls-key',
      keyFile,
    );
    expect(Object.keys(sites).sort()).toEqual([JP, EU, US]);
    const link = new URL((await project.cli('sign', 'eu/only.bin', '--key', 'signing.pem')).stdout);
    expect(link.port).toBe(`${port}`);
    for (const { httpsUrl } of Object.values(sites)) {
      const connection = session(httpsUrl, { ca: cert });
      expect((await getOn(connection, link.pathname)).body).toEqual(CONTENT['eu/only.bin']);
      expect((await getOn(connection, '/eu/only.bin')).status).toBe(403);
    }
    expect(project.state()).not.toContain(readFileSync(keyFile, 'utf8').split('\n')[1]);

    // Every name leads to the front door, which passes the challenge to whichever site is the default entry.
    const names = [DOMAIN, ...Object.keys(sites).map((id) => `${id.replace(':', '-')}.${DOMAIN}`)];
    for (const name of names) await pebble.point(name, '127.0.0.1');
    project.configure({ serving, domain: DOMAIN, acme: { directory: pebble.directory } });
    expect((await project.json('up')).sites).toEqual(sites);
    for (const [index, { httpsUrl }] of Object.values(sites).entries()) {
      for (const servername of [DOMAIN, names[index + 1]]) {
        await eventually(async () =>
          expect((await get(httpsUrl, '/', { ca: pebble.root, servername })).status).toBe(200),
        );
      }
    }
    expect(pebble.issued()).toBe(1);
    expect(await project.cli('status', '--check')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('valid until'),
    });
  },
);

test('which names are ordered, and that a local stack never orders from an authority elsewhere', () => {
  const settings = (target, directory, more = {}) => {
    const config = configSchema.parse({ domain: DOMAIN, acme: { directory }, ...more });
    return acmeSettingsOf({ config, file: 'edgeplan.yaml' }, { sites: [{ id: US }] }, target);
  };
  const elsewhere = 'https://authority.invalid/directory';
  expect(settings('cloud', elsewhere).siteNames).toEqual({ [US]: `aws-us-east-1.${DOMAIN}` });
  expect(settings('cloud', elsewhere, { dns: { provider: 'cloud-dns' } }).siteNames).toEqual({});
  for (const directory of [elsewhere, 'https://127.0.0.1.invalid/'])
    expect(settings('local', directory)).toBeUndefined();
  expect(settings('local', 'https://[::1]:14000/dir').domain).toBe(DOMAIN);
  expect(() => settings('cloud', elsewhere, { domain: undefined })).toThrow('acme needs `domain`');
  expect(() => settings('cloud', undefined)).toThrow('https URL of an ACME directory');
});
