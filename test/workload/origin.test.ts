import { symlinkSync, utimesSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { listOrigin } from '../../placement/workload/origin.js';
import { configOf, refusal, sizesOf, workloadOf } from './support.js';

describe('a folder', () => {
  const FILES = { 'content/b/c.txt': 'abc', 'content/a.txt': '', 'content/.env': 'x', 'secret.txt': 'x' };
  const pathsOf = async (loaded) => (await listOrigin(loaded)).map(({ path }) => path);
  const withLink = async (target) => {
    const loaded = await configOf('origin: { path: content }', FILES);
    symlinkSync(target, join(dirname(loaded.file), 'content/link'));
    return pathsOf(loaded);
  };

  test('is listed in order, with versions that follow its files', async () => {
    const loaded = await configOf('origin: { path: .\\content }', FILES);
    const before = await listOrigin(loaded);
    expect(before).toMatchObject([
      { path: 'a.txt', sizeBytes: 0 },
      { path: 'b/c.txt', sizeBytes: 3 },
    ]);
    utimesSync(join(dirname(loaded.file), 'content/a.txt'), 1, 1);
    expect((await listOrigin(loaded)).map(({ version }, at) => version === before[at].version)).toEqual([false, true]);
  });

  test('does not publish dot files, state or the config', async () => {
    const files = { '.edgeplan/key': 'x', '.git/HEAD': 'x', 'a/.DS_Store': 'x', '.well-known/security.txt': 'x' };
    expect(await pathsOf(await configOf('origin: { path: . }', files))).toEqual(['.well-known/security.txt']);
  });

  test('follows only links that stay inside it', async () => {
    expect(await withLink('b')).toEqual(['a.txt', 'b/c.txt', 'link/c.txt']);
    expect(await refusal(withLink('../secret.txt'))).toMatch(/outside the origin or hidden/);
    expect(await refusal(withLink('.env'))).toMatch(/outside the origin or hidden/);
    expect(await refusal(withLink('.'))).toMatch(/forms a loop/);
    expect(await refusal(withLink('gone'))).toMatch(/link: it does not exist/);
  });

  test.for([
    ['origin:\n  path: gone', /edgeplan.yaml:2: Cannot read .*gone: it does not exist/],
    ['origin:\n  path: hidden', /edgeplan.yaml:2: hidden is empty/],
    ['origin:\n  path: hidden/.keep', /is not a folder/],
    ['origin:\n  path: https://example.com/', /is not a folder, s3:/],
    ['catalog: c.csv', /origin.path is missing/],
  ])('is refused for %j', async ([yaml, message]) => {
    expect(await refusal(listOrigin(await configOf(yaml, { 'hidden/.keep': '' })))).toMatch(message);
  });
});

const KEYS = ['site/', 'site/.edgeplan/state', 'site/a b', 'site/c/d', 'site/e', 'siteless'];

/** Both providers' listing calls, two keys a page. The bucket `locked` refuses its second page. */
async function startBuckets() {
  const server = createServer((request, response) => {
    const { pathname, searchParams: query } = new URL(request.url, 'http://localhost');
    const start = Number(query.get('continuation-token') ?? query.get('pageToken'));
    const all = KEYS.filter((key) => key.startsWith(query.get('prefix') ?? ''));
    const keys = all.slice(start, start + 2);
    const next = start + 2 < all.length ? `${start + 2}` : undefined;
    const isS3 = query.has('list-type');
    response.setHeader('content-type', isS3 ? 'application/xml' : 'application/json');
    if (pathname.includes('locked') && start > 0) {
      response.statusCode = 403;
      const message = 'Access Denied';
      response.end(
        isS3
          ? `<Error><Code>AccessDenied</Code><Message>${message}</Message></Error>`
          : JSON.stringify({ error: { code: 403, message } }),
      );
    } else if (isS3) {
      const contents = keys.map(
        (key) => `<Contents><Key>${key}</Key><Size>${key.length}</Size><ETag>"7"</ETag></Contents>`,
      );
      const more = next ? `<NextContinuationToken>${next}</NextContinuationToken>` : '';
      response.end(
        `<ListBucketResult><IsTruncated>${Boolean(next)}</IsTruncated>${more}${contents.join('')}</ListBucketResult>`,
      );
    } else {
      const items = keys.map((name) => ({ name, size: `${name.length}`, generation: '7' }));
      response.end(JSON.stringify({ items, nextPageToken: next }));
    }
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  for (const name of ['AWS_ENDPOINT_URL', 'EDGEPLAN_GCS_ENDPOINT'])
    vi.stubEnv(name, `http://127.0.0.1:${server.address().port}`);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    server.close().closeAllConnections();
  });
}

describe.for(['s3', 'gs'])('a bucket at %s://', (scheme) => {
  const list = async (path) => listOrigin(await configOf(`origin: { path: "${scheme}://${path}" }`));

  test('is listed page by page, as an origin and as a catalog', async () => {
    await startBuckets();
    expect(await list('media/site')).toEqual([
      { path: 'a b', sizeBytes: 8, version: '7' },
      { path: 'c/d', sizeBytes: 8, version: '7' },
      { path: 'e', sizeBytes: 6, version: '7' },
    ]);
    expect(sizesOf(await workloadOf(`catalog: ${scheme}://media/site/c/`))).toEqual({ d: 8 });
  });

  test('is refused where it is empty, or a page is', async () => {
    await startBuckets();
    expect(await refusal(list('media/none'))).toMatch(/media\/none is empty/);
    expect(await refusal(list('locked/site'))).toMatch(/Cannot list .*locked\/site: Access Denied.*credentials/);
  });
});

describe('in a deployment', () => {
  const origin = [
    { path: 'a', sizeBytes: 1, version: '1' },
    { path: 'b', sizeBytes: 2, version: '1' },
  ];
  const load = (c) => workloadOf('catalog: c', { c }, origin);

  test('the listing is the catalog', async () => {
    expect(sizesOf(await workloadOf('origin: { path: unread }', {}, origin))).toEqual({ a: 1, b: 2 });
  });

  test('a catalog may leave objects out, but not differ', async () => {
    expect((await load('path,size\na,1\n')).notes.join('\n')).toMatch(/leaves out 1 of the origin's 2 objects/);
    expect(await refusal(load('path,size\na,5\nz,1\n'))).toMatch(
      /1 missing there \(z\); 1 of another size \(a has 1 bytes, not 5\)/,
    );
  });
});
