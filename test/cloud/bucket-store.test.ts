import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { HeadObjectCommand, ListMultipartUploadsCommand, S3Client } from '@aws-sdk/client-s3';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { s3Client } from '../../base/buckets.js';
import { MiB } from '../../base/units.js';
import { openBucketStore } from '../../transfer-agent/buckets/bucket-store.js';
import { emptyBucketStore } from '../../transfer-agent/buckets/empty.js';
import { createAuthority, issueCredentials } from '../../transfer-agent/credentials/credentials.js';
import { startReceiver } from '../../transfer-agent/receiver/receive.js';
import { Relay } from '../../transfer-agent/relay/relay.js';
import { send } from '../../transfer-agent/sender/send.js';
import { sourceIn } from '../../transfer-agent/sender/sources.js';
import { useEmulators } from '../support/emulators.js';
import { tempFolder } from '../support/files.js';
import { credentials as pairCredentials, startPair } from '../transfer/support/pair.js';
import { makeBucket, REGION, sha256 } from './support/buckets.js';

useEmulators();

const [A, B, C] = ['a', 'b', 'c'].map((digit) => digit.repeat(32));
const LARGE = randomBytes(17 * MiB + 5);
const described = (name, content) => ({ name, sizeBytes: content.length, sha256: sha256(content) });
const put = (store, name, content, expected = {}) =>
  store.put(name, Readable.from([Buffer.from(content)]), { sizeBytes: content.length, ...expected });
const cached = (store, name) => expect.poll(() => store.localPath(name), { timeout: 30_000 }).toBeDefined();

async function openVm(bucket, cacheBytes = 64 * MiB, folder = tempFolder()) {
  const store = await openBucketStore({ url: `${bucket.url}/store`, region: REGION, folder, cacheBytes });
  onTestFinished(() => store.close());
  return store;
}

describe.each(['s3', 'gs'])('a store in %s', (scheme) => {
  test('shows a VM with an empty disk what another one wrote', async () => {
    const bucket = await makeBucket(scheme, { 'service/settings.json': '{}' });
    const first = await openVm(bucket);
    const objects = { [A]: 'hello world', [`${A}.gz`]: '', 'odd name/ü?#%.txt': 'x' };
    for (const [name, content] of Object.entries(objects)) {
      expect(await put(first, name, content)).toEqual(described(name, content));
    }

    const second = await openVm(bucket);
    expect(await second.list()).toEqual(Object.entries(objects).map(([name, content]) => described(name, content)));
    expect(await text(await second.read(A, { start: 6, end: 9 }))).toBe('worl');
    for (const [name, content] of Object.entries(objects)) expect(await text(await second.read(name))).toBe(content);
    expect(await second.stat(B)).toBeUndefined();
    await expect(second.read(B)).rejects.toMatchObject({ code: 'ENOENT' });
  });

  test('takes and serves a multipart object that is larger than the disk, and removes all of it', async () => {
    const bucket = await makeBucket(scheme);
    expect(await put(await openVm(bucket, MiB), A, LARGE)).toEqual(described(A, LARGE));

    const store = await openVm(bucket, MiB);
    expect(await store.list()).toEqual([described(A, LARGE)]);
    expect(sha256(await buffer(await store.read(A)))).toBe(sha256(LARGE));
    const range = { start: 16 * MiB - 3, end: 16 * MiB + 3 };
    expect(await buffer(await store.read(A, range))).toEqual(LARGE.subarray(range.start, range.end + 1));
    await store.remove(A);
    await store.remove(A);
    expect(await bucket.keys()).toEqual([]);
  });

  test('passes on an upload while it runs, through a ring far smaller than the object', async () => {
    const relay = new Relay(await openVm(await makeBucket(scheme), 32 * MiB));
    const next = await startPair();
    const { stagingFolder } = next.store;
    const bytesIn = (folder) =>
      existsSync(folder) ? readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0) : 0;
    // The first 6 MiB go in step with the next site. The rest may overrun the ring, and then come from the bucket.
    async function* paced() {
      for (let end = MiB; end <= 6 * MiB; end += MiB) {
        yield LARGE.subarray(end - MiB, end);
        await vi.waitUntil(() => bytesIn(stagingFolder) >= end - MiB / 2, { timeout: 30_000, interval: 5 });
      }
      expect(bytesIn(relay.store.stagingFolder)).toBe(2 * MiB);
      yield LARGE.subarray(6 * MiB);
    }
    await Promise.all([
      relay.send([{ name: A, sizeBytes: LARGE.length, isAwaited: true }], {
        to: next.to,
        credentials: pairCredentials,
      }),
      relay.store.put(A, Readable.from(paced()), { sizeBytes: LARGE.length }),
    ]);
    expect(await next.store.list()).toEqual([described(A, LARGE)]);
    expect(bytesIn(relay.store.stagingFolder)).toBe(0);
  });

  test('commits a staged multipart file and frees its disk', async () => {
    const bucket = await makeBucket(scheme);
    const store = await openVm(bucket);
    const staged = join(store.stagingFolder, 'arriving');
    writeFileSync(staged, LARGE);
    await store.commit(staged, described(A, LARGE));
    expect(existsSync(staged)).toBe(false);
    expect(await (await openVm(bucket)).stat(A)).toEqual(described(A, LARGE));
    expect(await bucket.keys()).toEqual([`store/objects/${A}`]);
  });

  test('receives from the other cloud an object that is larger than either disk, but not a corrupt one', async () => {
    const source = await openVm(await makeBucket(scheme === 's3' ? 'gs' : 's3'), MiB);
    await put(source, A, LARGE);
    await put(source, B, 'small');
    const bucket = await makeBucket(scheme);
    const store = await openVm(bucket, MiB);
    const commit = vi.spyOn(store, 'commit');
    const credentials = await issueCredentials(await createAuthority(), 'site');
    const receiver = await startReceiver({ store, host: '127.0.0.1', port: 0, credentials });
    onTestFinished(() => receiver.close());
    const to = { host: '127.0.0.1', port: receiver.port };
    const objects = (await source.list()).map((object) => sourceIn(source, object));

    await expect(send({ objects: [{ ...objects[0], sha256: sha256('other') }], to, credentials })).rejects.toThrow();
    expect(await bucket.keys()).toEqual([]);
    await send({ objects, to, credentials });
    expect(await (await openVm(bucket)).list()).toEqual([described(A, LARGE), described(B, 'small')]);
    expect(commit.mock.calls.map(([, { name }]) => name)).toEqual([B]);
  });

  test('is sent only the changed blocks of an object that it has an earlier version of, staged or not', async () => {
    const credentials = await issueCredentials(await createAuthority(), 'site');
    const [bucket, old] = [await makeBucket(scheme), LARGE.subarray(0, 2 * MiB)];
    await put(await openVm(bucket), A, old);
    for (const [name, cacheBytes] of [
      [B, 64 * MiB],
      [C, MiB],
    ]) {
      const store = await openVm(bucket, cacheBytes);
      const receiver = await startReceiver({ store, host: '127.0.0.1', port: 0, credentials });
      onTestFinished(() => receiver.close());
      const content = Buffer.from(old)
        .fill(name, MiB, MiB + 100)
        .fill(0, 0, 64 * 1024);
      const objects = [{ ...described(name, content), earlier: A, open: async () => Readable.from([content]) }];
      const sent = await send({ objects, to: { host: '127.0.0.1', port: receiver.port }, credentials });
      expect([sent.payloadBytes, sha256(await buffer(await store.read(name)))]).toEqual([64 * 1024, sha256(content)]);
    }
  });

  test('stores nothing of a body that is short, long or corrupt', async () => {
    const bucket = await makeBucket(scheme);
    const store = await openVm(bucket);
    await expect(put(store, A, 'abc', { sizeBytes: 4 })).rejects.toThrow('expected 4 bytes');
    await expect(put(store, A, 'abc', { sizeBytes: 2 })).rejects.toThrow('expected 2 bytes');
    await expect(put(store, A, 'abc', { sha256: sha256('abd') })).rejects.toThrow('SHA-256');
    // A whole number of parts, so that only the end of the stream is left to send when the hash fails.
    await expect(put(store, A, LARGE.subarray(0, 16 * MiB), { sha256: sha256('') })).rejects.toThrow('SHA-256');
    expect(await bucket.keys()).toEqual([]);
    if (scheme === 's3') {
      const unfinished = await (await s3Client(REGION)).send(new ListMultipartUploadsCommand({ Bucket: bucket.name }));
      expect(unfinished.Uploads).toBeUndefined();
    }
  });

  test('caches a small object on its first read, and a large one once it is asked for again', async () => {
    const bucket = await makeBucket(scheme);
    const folder = tempFolder();
    const [store, sibling] = [await openVm(bucket, 64 * MiB, folder), await openVm(bucket, 64 * MiB, folder)];
    const large = LARGE.subarray(0, 3 * MiB);
    await put(store, A, large);
    await put(store, B, 'small');
    await buffer(await store.read(A));
    await buffer(await store.read(B));
    await cached(sibling, B);
    expect(sibling.localPath(A)).toBeUndefined();
    await buffer(await store.read(A, { start: 0, end: 0 }));
    await cached(sibling, A);

    // With the bucket's copy gone, only the disk can answer; the next listing then drops that copy too.
    await (await openVm(bucket)).remove(A);
    expect(await buffer(await sibling.read(A, { start: 5, end: 9 }))).toEqual(large.subarray(5, 10));
    await store.list();
    expect(store.localPath(A)).toBeUndefined();
    expect(store.localPath(B)).toBeDefined();
  });

  test('never serves a stale manifest', async () => {
    const bucket = await makeBucket(scheme);
    const [first, second] = [await openVm(bucket), await openVm(bucket)];
    for (const content of ['one', 'two']) {
      await put(first, 'manifest', content);
      await put(first, C, content);
      expect(await text(await second.read('manifest'))).toBe(content);
      expect(await second.stat('manifest')).toEqual(described('manifest', content));
      await text(await second.read(C));
      await cached(second, C);
    }
  });

  test('finishes one download while another is abandoned', async () => {
    const store = await openVm(await makeBucket(scheme), MiB);
    await put(store, A, LARGE);
    const [kept, abandoned] = [await store.read(A), await store.read(A)];
    await Promise.all([once(kept, 'readable'), once(abandoned, 'readable')]);
    abandoned.destroy();
    expect(sha256(await buffer(kept))).toBe(sha256(LARGE));
  });

  test('is emptied of the objects and hashes that begin with a digit, and of nothing else', async () => {
    const others = ['service/settings.json', `store/objects/${B}`, 'store/objects/manifest'];
    const going = [`store/hashes/${A}`, `store/objects/${A}`, `store/objects/${A}.gz`];
    const bucket = await makeBucket(scheme, Object.fromEntries([...going, ...others].map((key) => [key, 'x'])));
    const empty = () => emptyBucketStore({ url: `${bucket.url}/store`, region: REGION }, 'a');
    expect([await empty(), await empty()]).toEqual([3, 0]);
    expect(await bucket.keys()).toEqual(others);
  });

  test('leaves out an object that no store wrote, and refuses a newer format', async () => {
    const bucket = await makeBucket(scheme, { [`store/objects/${A}`]: 'stray' });
    const store = await openVm(bucket);
    expect(await store.list()).toEqual([]);
    await bucket.write(`store/objects/${B}`, 'new', { format: '2' });
    await expect(store.list()).rejects.toThrow('has format 2, and this build reads only 1');
  });
});

test('S3 is asked for the hash of an object only once, across restarts', async () => {
  const bucket = await makeBucket('s3');
  await put(await openVm(bucket), A, 'one');
  const requests = vi.spyOn(S3Client.prototype, 'send');
  onTestFinished(() => requests.mockRestore());
  const folder = tempFolder();
  for (let start = 0; start < 2; start++) {
    expect(await (await openVm(bucket, MiB, folder)).list()).toEqual([described(A, 'one')]);
  }
  expect(requests.mock.calls.filter(([command]) => command instanceof HeadObjectCommand)).toHaveLength(1);
});
