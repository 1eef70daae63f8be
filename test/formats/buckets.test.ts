/** What the release's cloud sites kept in their buckets, put back into the emulators. */
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { nodeSettings } from '../../delivery/node/settings.js';
import { openStore } from '../../delivery/node/store.js';
import { makeBucket, sha256 } from '../cloud/support/buckets.js';
import { useEmulators } from '../support/emulators.js';
import { tempFolder } from '../support/files.js';
import { readFixture } from './support/fixtures.js';

useEmulators();

test.for(['s3', 'gs'])("a VM's settings open its store in %s, with every object and hash", async (scheme) => {
  const { settings, listed, objects } = readFixture(`bucket-${scheme}.json`);
  const parsed = nodeSettings.parse(settings);
  expect(parsed).toMatchObject(settings);

  const bucket = await makeBucket(scheme);
  for (const { key, gzipped, metadata } of objects) {
    await bucket.write(key, gunzipSync(Buffer.from(gzipped, 'base64')), metadata);
  }
  const url = parsed.store.url.replace(/^\w+:\/\/[^/]+/, bucket.url);
  const store = await openStore({ ...parsed, dataFolder: tempFolder(), store: { ...parsed.store, url } });
  onTestFinished(() => store.close());

  expect(listed.map(({ name }) => name)).toEqual(expect.arrayContaining(['manifest', 'large']));
  expect(await store.list()).toEqual(listed);
  for (const object of listed) expect(sha256(await buffer(await store.read(object.name)))).toBe(object.sha256);
});
