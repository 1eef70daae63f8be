/** Two real sites before each kind of origin: what clients get, and what the origin is asked for. */

import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { collect } from '../../base/lines.js';
import { MiB } from '../../base/units.js';
import { eventually, noise, open, routeOf } from '../delivery/support.js';
import { hasEmulators } from '../support/emulators.js';
import { A, B, useSites } from './support.js';

const net = useSites();
const { originOf, at, copyOf } = net;
const validators = ({ headers }) => [headers.etag, headers['last-modified']];
/** A quick run of rollouts dates content a little ahead, and until then an edge gives the present time. */
async function onceDated(site, path) {
  await eventually(async () => {
    const { headers } = await at(site, path, { method: 'HEAD' });
    expect(Date.parse(headers['last-modified'])).toBeLessThan(Date.parse(headers.date));
  });
}
const fromOrigin = async (site) =>
  (await net.rig.site(site).control.status()).counters.peer_received_bytes?.origin ?? 0;

describe.for(['folder', 's3', 'gs'])('an origin: %s', (kind) => {
  const isSkipped = kind !== 'folder' && !hasEmulators;
  const FILES = {
    'hot.bin': noise(50_000, kind),
    'a b/naïve+#1?.bin': noise(3000, kind),
    'cold.bin': noise(5 * MiB, kind),
    'secret.bin': noise(40_000, kind),
    empty: Buffer.alloc(0),
  };
  const PLACEMENT = {
    ...Object.fromEntries(Object.keys(FILES).map((path) => [path, {}])),
    'hot.bin': { holders: [A], routes: { [B]: ['origin'] } },
    'secret.bin': { allowed: [A] },
  };

  test.skipIf(isSkipped)('a part is copied, all is served, and a range reads only itself', async () => {
    const origin = await originOf(kind, FILES);
    await net.rollOut(origin.settings, PLACEMENT);
    if (origin.meter) expect(origin.reads('cold.bin')).toEqual([]);
    const stored = await Promise.all([A, B].map((site) => net.rig.site(site).control.inventory()));
    expect(stored.map(({ length }) => length)).toEqual([1, 0]);
    expect(await collect(net.rig.site(A).control.list('cold'))).toMatchObject([{ sha256: '', holders: ['origin'] }]);

    const before = await fromOrigin(B);
    const part = await at(B, 'cold.bin', { headers: { Range: 'bytes=3000000-3000999' } });
    expect([part.status, routeOf(part)]).toEqual([206, [B, 'origin']]);
    expect(part.body).toEqual(FILES['cold.bin'].subarray(3_000_000, 3_001_000));
    expect((await fromOrigin(B)) - before).toBe(1000);
    if (origin.meter) expect(origin.reads('cold.bin').map(({ bytes }) => bytes)).toEqual([1000]);

    await onceDated(A, 'hot.bin');
    for (const [path, content] of Object.entries(FILES)) {
      const [a, b] = [await at(A, path), await at(B, path)];
      expect([path, a.body.equals(content), b.body.equals(content), a.status]).toEqual([path, true, true, 200]);
      expect(validators(a)).toEqual(validators(b));
      if (path === 'hot.bin') expect([a, b].map(routeOf)).toEqual([[A], [B, 'origin']]);
    }
    // Only a site that may store an object caches it.
    expect([await at(A, 'secret.bin'), await at(B, 'secret.bin')].map(routeOf)).toEqual([[A], [B, 'origin']]);

    const unread = await at(A, 'secret.bin');
    await net.rollOut(origin.settings, { ...PLACEMENT, 'secret.bin': { holders: [A], allowed: [A] } });
    const copied = await at(B, 'secret.bin');
    expect([routeOf(copied), validators(copied)]).toEqual([[B, A], validators(unread)]);
    expect(copied.body).toEqual(FILES['secret.bin']);
  });

  test.skipIf(isSkipped)('a download never mixes two versions, and `up` brings the new one', async () => {
    const [first, second] = [noise(24 * MiB, kind), noise(24 * MiB, `${kind} changed`)];
    const origin = await originOf(kind, { 'film.bin': first });
    const placement = { 'film.bin': {} };
    await net.rollOut(origin.settings, placement);
    expect(await net.intact(origin.settings, placement)).toBe(true);
    // The client takes nothing yet, so the edge has read no more than its buffers hold.
    const response = await open(net.rig.site(B).url, '/film.bin');
    await origin.write('film.bin', second);
    const chunks = [];
    await expect(async () => {
      for await (const chunk of response) chunks.push(chunk);
    }).rejects.toThrow(/aborted/);
    const received = Buffer.concat(chunks);
    expect(received.length).toBeGreaterThan(0);
    expect(received.equals(first.subarray(0, received.length))).toBe(true);
    const end = { headers: { Range: 'bytes=-100' } };
    expect([(await at(A, 'film.bin', end)).status, (await at(A, 'film.bin', { method: 'HEAD' })).status]).toEqual([
      502, 502,
    ]);

    expect(await net.intact(origin.settings, placement)).toBe(false);
    await net.rollOut(origin.settings, placement);
    const now = await at(B, 'film.bin', end);
    expect(now.body).toEqual(second.subarray(-100));
    expect(now.headers.etag).not.toBe(response.headers.etag);
  });
});

test('with its only holder killed an object comes from the origin, and so does the copy that the holder lost', async () => {
  const content = noise(3 * MiB, 'only');
  const origin = await originOf(hasEmulators ? 's3' : 'folder', { 'only.bin': content });
  await net.rollOut(origin.settings, { 'only.bin': { holders: [B], allowed: [B] } });
  await onceDated(A, 'only.bin');
  const held = await at(A, 'only.bin');
  expect(routeOf(held)).toEqual([A, B]);

  await net.rig.site(B).stop();
  const fallen = await at(A, 'only.bin');
  expect([routeOf(fallen), validators(fallen), fallen.body.equals(content)]).toEqual([
    [A, 'origin'],
    validators(held),
    true,
  ]);

  rmSync(copyOf(B, content));
  await net.rig.site(B).start();
  expect((await at(B, 'only.bin')).body.equals(content)).toBe(true);
  await eventually(() => expect(copyOf(B, content)).toBeDefined());
});

test('status, the controller and redirects know of objects that no site holds', async () => {
  const files = { empty: '', 'a.bin': noise(MiB), 'b.bin': 'b', 'c.bin': 'c', held: 'held' };
  const origin = await originOf('folder', files);
  const placement = { empty: {}, 'a.bin': {}, 'b.bin': {}, 'c.bin': {}, held: { holders: [A] } };
  const job = await net.jobOf(origin.settings, placement);
  await net.run({ ...job, routing: { ...job.routing, entries: { US: B } } });
  await eventually(async () => expect((await net.status(true)).drift).toEqual([]));
  expect(await net.rig.site(A).control.routesTo('a.bin', B)).toEqual({
    held: false,
    routes: [{ hops: ['origin'], rttMs: 0 }],
  });
  const sentOn = await at(A, 'a.bin', { headers: { 'Edgeplan-Audience': 'US' } });
  expect([sentOn.status, sentOn.headers.location]).toEqual([302, `${net.rig.site(B).url}/a.bin`]);

  await origin.write('c.bin', 'changed');
  await origin.write('held', 'its copy still serves');
  expect((await net.status(false)).ok).toBe(true);
  expect((await net.status(true)).drift).toEqual([
    `${A}: the origin does not supply 1 object with no copy, of 3 tried (c.bin): it has changed at the origin since it was listed`,
  ]);
  rmSync(origin.path, { recursive: true });
  const { sites, drift } = await net.status(false);
  expect(sites.map(({ health }) => health)).toEqual(['degraded', 'degraded']);
  expect(drift).toEqual([A, B].map((site) => expect.stringMatching(`^${site}: .* of 1 tried .a.bin.: ENOENT`)));
});

test('a file that changes between the listing and its first copy is not served under its old ETag', async () => {
  const origin = await originOf('folder', { a: 'old' });
  await net.rollOut(origin.settings, { a: {} });
  const job = await net.jobOf(origin.settings, { a: { holders: [A] } });
  await sleep(20);
  await origin.write('a', 'new');
  await expect(net.run(job)).rejects.toThrow('"a" has changed at the origin');
});
