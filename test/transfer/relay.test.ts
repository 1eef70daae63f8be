/** Real receivers in a row, each of which passes on what is still arriving. */
import { closeSync, existsSync, openSync, readdirSync, statSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, test, vi } from 'vitest';
import { FolderStore } from '../../transfer-agent/folder/folder-store.js';
import { Relay } from '../../transfer-agent/relay/relay.js';
import { tempFolder } from '../support/files.js';
import { seededBytes } from './support/link.js';
import { contentsOf, credentials, MiB, sha256, startPair } from './support/pair.js';

const large = seededBytes(1, 3 * MiB + 5);
const describe = (name, content) => ({ name, sizeBytes: content.length, sha256: sha256(content) });
const awaited = (name, content) => ({ ...describe(name, content), isAwaited: true });

async function startSite(files = {}) {
  const folder = tempFolder(files);
  const relay = new Relay(new FolderStore(folder));
  const pair = await startPair({ folder, store: relay.store });
  const passOn = (objects, { to }, more = {}) => relay.send(objects, { to, credentials, ...more });
  return { ...pair, passOn };
}

function stagedFiles({ store: { stagingFolder } }) {
  return existsSync(stagingFolder) ? readdirSync(stagingFolder).map((name) => join(stagingFolder, name)) : [];
}

/** Each site may hold back half a MiB, to write it with what follows. */
const untilStaged = (site) =>
  vi.waitUntil(() => stagedFiles(site).some((file) => statSync(file).size > 0), { timeout: 20_000, interval: 5 });

/** `large`, but its end comes only once `meanwhile` has resolved. */
async function* pausing(meanwhile, rest = large.subarray(2 * MiB)) {
  yield large.subarray(0, 2 * MiB);
  await meanwhile();
  yield rest;
}
const pausingSource = (...args) => ({ ...describe('large', large), open: async () => Readable.from(pausing(...args)) });

test('the start of a large object reaches the third site before its end has left the source', async () => {
  const [first, second, third] = [await startSite({ held: 'here already' }), await startSite(), await startSite()];
  const small = { empty: '', tiny: 'a few bytes', sparse: Buffer.alloc(2 * MiB).fill('data', MiB, MiB + 9) };
  const coming = [awaited('large', large), ...Object.entries(small).map((entry) => awaited(...entry))];
  const sources = Object.entries(small).map(([name, content]) => ({
    ...describe(name, content),
    open: async () => Readable.from([Buffer.from(content)]),
  }));
  await Promise.all([
    second.passOn([awaited('held', 'here already'), ...coming], third),
    first.passOn([describe('held', 'here already'), ...coming], second),
    first.sendObjects([pausingSource(() => untilStaged(third)), ...sources]),
  ]);
  expect(contentsOf(third.folder)).toEqual({
    ...{ held: 'here already', empty: '', tiny: 'a few bytes' },
    ...{ large: sha256(large), sparse: sha256(small.sparse) },
  });
});

test('so does one that the site reads from a bucket, whose hash nobody knows yet', async () => {
  const [first, second] = [await startSite({ early: 'came first' }), await startSite()];
  const unhashed = [awaited('early', 'came first'), awaited('large', large)].map(({ sha256: _, ...object }) => object);
  await Promise.all([
    first.passOn(unhashed, second),
    first.store.put('large', Readable.from(pausing(() => untilStaged(second))), { sizeBytes: large.length }),
  ]);
  expect(contentsOf(second.folder)).toEqual({ early: 'came first', large: sha256(large) });
});

test('content that turns out wrong at its end is stored nowhere', async () => {
  const [first, second] = [await startSite(), await startSite()];
  const stop = new AbortController();
  const passed = first.passOn([awaited('large', large)], second, { signal: stop.signal }).catch((error) => error);
  const wrong = pausingSource(() => untilStaged(second), seededBytes(2, MiB + 5));
  await expect(first.sendObjects([wrong])).rejects.toThrow('expected SHA-256');
  stop.abort();
  expect(await passed).toBeInstanceOf(Error);
  expect([await first.store.list(), await second.store.list()]).toEqual([[], []]);

  // What the second site has kept of it does no harm to the next attempt.
  await Promise.all([first.passOn([awaited('large', large)], second), first.sendObjects([pausingSource(() => {})])]);
  expect(contentsOf(second.folder)).toEqual({ large: sha256(large) });
});

test.for([
  ['the rollout knows', sha256(large)],
  ['only that site finds', undefined],
])('bytes that a disk in the middle damages are not stored by the next site, by a hash that %s', async ([, hash]) => {
  const [first, second] = [await startSite(), await startSite()];
  let passed = Promise.resolve();
  async function* damaged() {
    yield large.subarray(0, 2 * MiB);
    await untilStaged(first);
    const fd = openSync(stagedFiles(first)[0], 'r+');
    writeSync(fd, 'damage', 100);
    closeSync(fd);
    passed = first.passOn([{ ...awaited('large', large), sha256: hash }], second).catch((error) => error);
    // One that begins to watch late hears of the staged file with the next write.
    yield large.subarray(2 * MiB, 3 * MiB);
    await untilStaged(second);
    yield large.subarray(3 * MiB);
  }
  await first.sendObjects([{ ...describe('large', large), open: async () => Readable.from(damaged()) }]);
  expect((await passed).message).toContain('expected SHA-256');
  expect(await second.store.list()).toEqual([]);
});

test('a next site that goes away holds up nothing', async () => {
  const [first, second] = [await startSite(), await startSite()];
  const passed = first.passOn([awaited('large', large)], second).catch((error) => error);
  await first.sendObjects([pausingSource(() => untilStaged(second).then(() => second.receiver.close()))]);
  expect((await passed).message).toContain('shutting down');
  expect(contentsOf(first.folder)).toEqual({ large: sha256(large) });
});

test('an object that never comes ends the wait, and one that should be there is named', async () => {
  const [first, second] = [await startSite(), await startSite()];
  await expect(first.passOn([awaited('never', 'x')], second, { stallLimitMs: 300 })).rejects.toThrow('for the source');
  await expect(first.passOn([describe('lost', 'x')], second)).rejects.toThrow('There is no "lost"');
});
