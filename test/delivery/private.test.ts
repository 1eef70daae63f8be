import { execFileSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { collect } from '../../base/lines.js';
import { packagePath } from '../../base/package.js';
import { MiB } from '../../base/units.js';
import { keyFor, type Rig } from '../../bench/edge/rig.js';
import { privateCacheControl } from '../../delivery/edge/private-content.js';
import { publicKeyOf, signUrl } from '../../delivery/signing/sign-url.js';
import { serving } from '../../placement/config/delivery.js';
import { edgeplan } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { A, B, eventually, get, hasTool, noise, startRig } from './support.js';

const [key, nextKey] = [1, 2].map(() => generateKeyPairSync('ed25519').privateKey);
const pemOf = (privateKey) => privateKey.export({ format: 'pem', type: 'pkcs8' });
const FILES = {
  'paid/film/main.m3u8': Buffer.from('#EXTINF:4,\n0.ts\n'.repeat(100)),
  'paid/film/0.ts': noise(3 * MiB),
  'paid/film/trailer.mp4': noise(10),
  'paid/film/notes/index.html': noise(11),
  'paid/film2/0.ts': noise(12),
  'paid/ü b?#%.zip': noise(13),
  'paid/../odd.bin': noise(14),
  'paid//odd.bin': noise(15),
  'free.bin': noise(16),
};
const OBJECTS = Object.fromEntries(Object.entries(FILES).map(([path, content]) => [path, { content, holders: [A] }]));
const rules = [
  { match: 'paid/', signed: true, cors: ['*'] },
  { match: '**/trailer.mp4', signed: false },
];

let rig: Rig;
const deploy = (...keys) =>
  rig.deploy(OBJECTS, { defaultEntry: B, serving: { rules, signingKeys: keys.map(publicKeyOf) } });
beforeAll(async () => {
  rig = await startRig([A, B], { frontDoor: true });
  await deploy(key);
});
afterAll(() => rig.close());

const inSeconds = (seconds) => new Date(Date.now() + seconds * 1000);
const link = (path, options = {}) =>
  signUrl(`http://x/${path}`, { key, expires: inSeconds(600), ...options }).slice('http://x'.length);
const tokenOf = (signed) => signed.slice(0, signed.indexOf('/', 1));
const statusAt = async (path, options = {}) => (await get(rig.site(B).url, path, options)).status;

describe.each(['the holder', 'another site', 'the front door'])('at %s', (where) => {
  const ask = (path, options = {}) =>
    get(
      { 'the holder': rig.site(A), 'another site': rig.site(B), 'the front door': rig.frontDoor }[where].url,
      path,
      options,
    );

  test('a link opens its object, and what it left in the caches opens to nobody else', async () => {
    for (const path of ['paid/film/main.m3u8', 'paid/film/0.ts']) {
      const { status, headers, body } = await ask(link(path));
      expect([status, headers['cache-control'], body.equals(FILES[path])]).toEqual([200, 'private, max-age=300', true]);
      await ask(link(path), { headers: { 'Accept-Encoding': 'gzip' } });
      const missing = await ask('/paid/film/none.ts');
      for (const options of [
        {},
        { method: 'HEAD' },
        { headers: { Range: 'bytes=0-9' } },
        { headers: { Range: 'bytes=99999999-' } },
        { headers: { 'If-None-Match': headers.etag } },
        { headers: { 'If-Match': '"other"' } },
        { headers: { 'Accept-Encoding': 'gzip' } },
      ]) {
        const refused = await ask(`/${path}`, options);
        expect([refused.status, refused.headers]).toEqual([403, { ...missing.headers, date: expect.any(String) }]);
      }
    }
  });

  test('no other spelling of a private path is served, or tells that it exists', async () => {
    const spellings = ['//paid/film/0.ts', '/x/../paid/film/0.ts', '/%70aid%2Ffilm/0.ts', 'http://x/paid/film/0.ts'];
    for (const path of [...spellings, '/paid/film/notes', '/paid/film/notes/', '/paid/../odd.bin', '/paid//odd.bin']) {
      expect([path, (await ask(path)).status]).toEqual([path, 403]);
    }
    expect((await ask(`/v1/objects/${keyFor('paid/film/0.ts', FILES['paid/film/0.ts'])}`)).status).toBe(404);
  });
});

test('a link for a prefix opens what is under it, and nothing beside it', async () => {
  const token = tokenOf(link('paid/film/main.m3u8', { prefix: 'paid/film/' }));
  const statuses = {
    'film/0.ts': 200,
    'film/notes/': 200,
    'film/none': 404,
    'film2/0.ts': 403,
    'film/../film2/0.ts': 403,
    'film/%2e%2e/film2/0.ts': 403,
  };
  for (const [path, status] of Object.entries(statuses))
    expect([path, await statusAt(`${token}/paid/${path}`)]).toEqual([path, status]);
  expect((await get(rig.site(B).url, `${token}/paid/film/notes`)).headers.location).toBe(`${token}/paid/film/notes/`);
  expect(await statusAt(`${token.replace(/\.10$/, '.9')}/paid/film2/0.ts`)).toBe(403);
  expect(await statusAt(link('paid/film2/0.ts', { prefix: '' }))).toBe(200);
});

test('a link that is changed in any part is refused', async () => {
  const path = 'paid/film2/0.ts';
  const token = tokenOf(link(path));
  const [expires, signature] = token.slice(2).split('.');
  expect(await statusAt(`${token}/${path}`)).toBe(200);
  for (const changed of [
    `${token}/paid/film/0.ts`,
    `${token}.${path.length}/${path}`,
    `/~${Number(expires) + 1}.${signature}/${path}`,
    `/~${expires}.${signature[0] === 'A' ? 'B' : 'A'}${signature.slice(1)}/${path}`,
    link(path, { key: nextKey }),
  ]) {
    expect([changed, await statusAt(changed)]).toEqual([changed, 403]);
  }
});

test('a link that has worked expires, and a public object needs none', async () => {
  const brief = await eventually(async () => {
    const signed = link('paid/%C3%BC%20b%3F%23%25.zip', { expires: inSeconds(1) });
    expect(await statusAt(signed)).toBe(200);
    return signed;
  });
  await eventually(async () => expect(`${(await get(rig.site(B).url, brief)).body}`).toBe('This link has expired.\n'));
  for (const path of ['/free.bin', '/paid/film/trailer.mp4', `${tokenOf(brief)}/free.bin`])
    expect(await statusAt(path)).toBe(200);
  const logged = (await collect(rig.site(B).control.logs(0))).join();
  expect(logged).toContain('"path":"paid/ü b?#%.zip","status":200');
  expect(logged).not.toContain('~');
});

test.skipIf(!hasTool('openssl'))("the manual's recipe makes a link that works (skipped without openssl)", async () => {
  const [, recipe] = /```bash\n(.*?)```/s.exec(readFileSync(packagePath('docs/private-content.md'), 'utf8'));
  const cwd = tempFolder({ 'signing.pem': pemOf(key) });
  const run = (script) =>
    execFileSync('bash', ['-c', script], { cwd, env: { ...process.env, URL: '' }, encoding: 'utf8' }).trim();
  expect(await statusAt(run(recipe))).toBe(200);
  expect(run('openssl pkey -in signing.pem -pubout').split('\n')[1]).toBe(publicKeyOf(key));
});

test('keys rotate with no broken link, and a key that is removed opens nothing', async () => {
  const links = [key, nextKey].map((signer) => link('paid/film2/0.ts', { key: signer }));
  const statuses = () => Promise.all(links.map((path) => statusAt(path)));
  expect(await statuses()).toEqual([200, 403]);
  await deploy(key, nextKey);
  expect(await statuses()).toEqual([200, 200]);
  await deploy(nextKey);
  expect(await statuses()).toEqual([403, 200]);
});

test('`edgeplan sign` makes a key and a link, and says what is wrong with its input', async () => {
  const cwd = tempFolder({ 'rsa.pem': pemOf(generateKeyPairSync('rsa', { modulusLength: 1024 }).privateKey) });
  const cli = (...args) => edgeplan(['sign', ...args], { cwd });
  const { publicKey } = JSON.parse((await cli('keygen', 'k.pem', '--json')).stdout);
  expect(statSync(join(cwd, 'k.pem')).mode & 0o777).toBe(0o600);
  await rig.deploy(OBJECTS, { serving: { rules, signingKeys: [publicKey] } });
  const url = `${rig.site(B).url}/paid/film/main.m3u8`;
  const signed = (await cli(url, '--key', 'k.pem', '--prefix', 'paid/film/')).stdout.trim();
  expect((await fetch(new URL('0.ts', signed), { method: 'HEAD' })).status).toBe(200);

  for (const [args, message] of [
    [['keygen', 'k.pem'], 'k.pem: it exists'],
    [[url, '--key', 'rsa.pem'], 'rsa.pem is not an Ed25519 private key'],
    [[url, '--key', 'k.pem', '--expires', '2020-01-01'], 'still to come'],
    [[url, '--key', 'k.pem', '--prefix', 'other/'], 'does not start with'],
  ]) {
    expect(await cli(...args)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  }
});

test('a config is refused that has a signed rule and no key, or a private key', () => {
  expect(() => serving.parse({ rules })).toThrow('needs a key in serving.signingKeys');
  expect(() => serving.parse({ signingKeys: [pemOf(key).split('\n')[1]] })).toThrow('Use the public key');
});

test.each([
  ['Public, S-MaxAge=600, max-age=60, immutable', 'private, max-age=60, immutable'],
  ['no-store', 'private, no-store'],
  ['private="a, b", max-age=5', 'private, max-age=5'],
])('Cache-Control %s becomes %s', (given, sent) => expect(privateCacheControl(given)).toBe(sent));
