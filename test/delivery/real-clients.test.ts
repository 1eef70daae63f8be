/** What clients in the field send, to a site that holds the object and to one that does not. */
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { KiB, MiB } from '../../base/units.js';
import type { Rig } from '../../bench/edge/rig.js';
import { tempFolder, writeFiles } from '../support/files.js';
import { A, B, eventually, get, hasTool, noise, startRig } from './support.js';

const run = promisify(execFile);
const TABLE = Buffer.from(Array.from({ length: 100_000 }, (_, n) => `${n}\n`).join(''));
const GAME = Buffer.from('a game '.repeat(1000));
const FILES = {
  't.csv': TABLE,
  'a.iso': noise(MiB),
  'game.wasm.br': brotliCompressSync(GAME),
  'named.js': gzipSync(TABLE),
};
const rules = [
  { match: '*.br', headers: { 'Content-Encoding': 'br' } },
  { match: 'named.js', compress: true, headers: { 'content-encoding': 'gzip' } },
];

let rig: Rig;
beforeAll(async () => {
  rig = await startRig([A, B]);
  const objects = Object.entries(FILES).map(([path, content]) => [path, { content, holders: [A] }]);
  await rig.deploy(Object.fromEntries(objects), { serving: { rules } });
});
afterAll(() => rig.close());

describe.each([A, B])('at %s', (site) => {
  const ask = (path, headers = {}) =>
    get(rig.site(site).url, path, { headers: { 'Accept-Encoding': 'gzip, deflate', ...headers } });

  test('a range is of the object itself, though the client accepts gzip', async () => {
    await eventually(async () => expect((await ask('/t.csv')).headers['content-encoding']).toBe('gzip'));
    const first = await ask('/t.csv', { Range: 'bytes=1000-1999' });
    const resumed = [first.headers.etag, first.headers['last-modified']].map((known) =>
      ask('/t.csv', { Range: 'bytes=1000-1999', 'If-Range': known }),
    );
    for (const { status, headers, body } of [first, ...(await Promise.all(resumed))]) {
      expect([status, headers['content-range'], headers['content-encoding']]).toEqual([
        206,
        `bytes 1000-1999/${TABLE.length}`,
        undefined,
      ]);
      expect(body).toEqual(TABLE.subarray(1000, 2000));
    }
    expect((await ask('/t.csv', { Range: 'bytes=0-9,20-29' })).status).toBe(206);
  });

  test('a file that is compressed already goes out as it is, with its coding and the type of its content', async () => {
    const game = await fetch(`${rig.site(site).url}/game.wasm.br`);
    expect([game.headers.get('content-type'), Buffer.from(await game.arrayBuffer())]).toEqual([
      'application/wasm',
      GAME,
    ]);
    const { headers, body } = await ask('/named.js', { 'Accept-Encoding': 'br, gzip' });
    expect([headers['content-encoding'], body.equals(FILES['named.js'])]).toEqual(['gzip', true]);
    expect((await ask('/game.wasm.br', { Range: 'bytes=99999-' })).headers).not.toHaveProperty('content-encoding');
  });

  test('twenty ranges get twenty parts', async () => {
    const ranges = Array.from({ length: 20 }, (_, n) => `${n * 40_960}-${n * 40_960 + 4095}`);
    const { status, body } = await ask('/a.iso', { Range: `bytes=${ranges}` });
    expect([status, body.toString('latin1').match(/(?<=Content-Range: bytes )\d+-\d+/g)]).toEqual([206, ranges]);
  });

  test.skipIf(!hasTool('zsync'))('zsync mends a file with 30 holes (skipped where it is not installed)', async () => {
    const old = Buffer.from(FILES['a.iso']);
    for (let hole = 0; hole < 30; hole++) old.fill(0, hole * 32 * KiB, hole * 32 * KiB + 100);
    const cwd = tempFolder();
    writeFiles(cwd, { 'a.iso': FILES['a.iso'], 'old.iso': old });
    // With no proxy in its environment, zsync goes straight to the site.
    const options = { cwd, env: { PATH: process.env.PATH } };
    await run('zsyncmake', ['-u', `${rig.site(site).url}/a.iso`, 'a.iso'], options);
    const { stdout } = await run('zsync', ['-i', 'old.iso', '-o', 'new.iso', 'a.iso.zsync'], options);
    expect(readFileSync(join(cwd, 'new.iso')).equals(FILES['a.iso'])).toBe(true);
    expect(Number(/fetched (\d+)/.exec(stdout)[1])).toBeLessThan(MiB / 4);
  });
});
