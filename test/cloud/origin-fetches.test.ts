import { Storage } from '@google-cloud/storage';
import { DefaultTransporter, OAuth2Client } from 'google-auth-library';
import { expect, onTestFinished, test, vi } from 'vitest';
import * as buckets from '../../base/buckets.js';
import { listOrigin } from '../../placement/workload/origin.js';
import { originFetches } from '../../stacks/rollout/origin-fetches.js';
import { useEmulators } from '../support/emulators.js';
import { makeBucket, REGION } from './support/buckets.js';

useEmulators();

const FILES = { 'a b/naïve+#1?.txt': 'first', 'z.txt': 'second' };

async function fetchesFor(scheme) {
  const files = Object.fromEntries(Object.entries(FILES).map(([path, text]) => [`site/${path}`, text]));
  const bucket = await makeBucket(scheme, files);
  const url = `${bucket.url}/site`;
  const objects = await listOrigin({ file: 'edgeplan.yaml', config: { origin: { path: url } } });
  const keyed = objects.map((object) => ({ ...object, key: object.path }));
  return { bucket, fetches: await originFetches({ url }, keyed) };
}

test.each(['s3', 'gs'])('a request to %s gets the listed version of an object and no other', async (scheme) => {
  const { bucket, fetches } = await fetchesFor(scheme);
  expect(fetches.map(({ key }) => key)).toEqual(Object.keys(FILES));
  for (const { key, url, headers } of fetches) expect(await (await fetch(url, { headers })).text()).toBe(FILES[key]);
  await bucket.write('site/z.txt', 'SECOND');
  expect((await fetch(fetches[1].url, { headers: fetches[1].headers })).status).toBe(scheme === 's3' ? 412 : 404);
});

test("an S3 URL is signed for the bucket's own region and for an hour", async () => {
  const query = new URL((await fetchesFor('s3')).fetches[0].url).searchParams;
  expect(query.get('X-Amz-Credential')).toContain(`/${REGION}/s3/`);
  expect(query.get('X-Amz-Expires')).toBe('3600');
  expect(query.get('X-Amz-SignedHeaders')).toBe('host;if-match');
});

test("a Google site gets a token that reads only the origin's prefix, and never the operator's", async () => {
  const authClient = new OAuth2Client();
  authClient.setCredentials({ access_token: 'operator', expiry_date: Date.now() + 3_600_000 });
  vi.spyOn(buckets, 'gcsClient').mockResolvedValue(new Storage({ authClient, projectId: 'test' }));
  const exchange = vi.spyOn(DefaultTransporter.prototype, 'request');
  exchange.mockResolvedValue({ data: { access_token: 'narrow', expires_in: 3600 } });
  onTestFinished(() => void vi.restoreAllMocks());

  const object = { key: 'k', path: 'a.txt', sizeBytes: 1, version: '7' };
  const [{ url, headers }] = await originFetches({ url: 'gs://media/it"s' }, [object]);
  expect(url).toBe(
    'https://storage.googleapis.com/download/storage/v1/b/media/o/it%22s%2Fa.txt?alt=media&generation=7',
  );
  expect(headers.authorization).toBe('Bearer narrow');
  const { accessBoundary } = JSON.parse(new URLSearchParams(exchange.mock.calls[0][0].data).get('options'));
  expect(accessBoundary.accessBoundaryRules).toEqual([
    {
      availableResource: '//storage.googleapis.com/projects/_/buckets/media',
      availablePermissions: ['inRole:roles/storage.objectViewer'],
      availabilityCondition: { expression: 'resource.name.startsWith("projects/_/buckets/media/objects/it\\"s/")' },
    },
  ]);
});

test('names an origin that cannot be read', async () => {
  await expect(originFetches({ url: 's3://no-such-bucket' }, [])).rejects.toThrow(/read s3:\/\/no-such-bucket.*Check/);
});
