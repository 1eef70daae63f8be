/** One table of requests goes to nginx and to two edges: the holder, and a site that has to fetch from it. It goes over both protocols. */
import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { sha256Of } from '../../base/sha256.js';
import { MiB } from '../../base/units.js';
import { type Nginx, startNginx } from '../../bench/edge/nginx.js';
import { MODIFIED_MS, Rig } from '../../bench/edge/rig.js';
import { issueCredentials } from '../../transfer-agent/credentials/credentials.js';
import { writeFiles } from '../support/files.js';
import { A, B, get, getOn, hasTool, noise, routeOf, session } from './support.js';

const FILES = {
  'small.bin': noise(1000),
  'large.bin': noise(3 * MiB),
  'one.bin': noise(1),
  'empty.bin': Buffer.alloc(0),
  'a b+ü%.bin': noise(20),
  'docs/index.html': Buffer.from('<p>docs</p>'),
  'bare/file.bin': noise(30),
};

const date = (offsetSeconds) => new Date(MODIFIED_MS + offsetSeconds * 1000).toUTCString();
const [EARLIER, MODIFIED, LATER] = [date(-60), date(0), date(60)];
const range = (spec, path = '/small.bin') => [path, { Range: spec }];
const rangesOf = (count) => `bytes=${Array.from({ length: count }, (_, n) => `${2 * n}-${2 * n}`)}`;

/** A path, headers and a method. ETAG stands for the server's own tag. */
const SAME = [
  ['/small.bin'],
  ['/large.bin'],
  ['/empty.bin'],
  ['/small.bin', {}, 'HEAD'],
  ['/large.bin', { Range: 'bytes=5-9' }, 'HEAD'],
  ['/small.bin?query=ignored'],
  ['/a%20b+%C3%BC%25.bin'],
  ['/docs/'],
  ['/docs'],
  ['/docs?keep=1'],
  ['//docs//index.html'],
  ['/bare/../small.bin'],
  ['/./small.bin'],
  ['/bare%2Ffile.bin'],
  ['http://example.com/small.bin'],
  ['/../small.bin'],
  ['/%2e%2e/small.bin'],
  ['/%zz'],
  ['/small.bin%00'],
  ['/missing.bin'],
  ['/missing.bin', {}, 'HEAD'],
  ['/SMALL.BIN'],
  ['/small.bin/'],
  ['/small.bin', {}, 'POST'],
  ['/small.bin', {}, 'DELETE'],
  range('bytes=0-0'),
  range('bytes=0-'),
  range('bytes=100-199'),
  range('bytes=999-'),
  range('bytes=900-5000'),
  range('bytes=-1'),
  range('bytes=-100'),
  range('bytes=-5000'),
  range('bytes=-0'),
  range('bytes=1000-'),
  range('bytes=200-100'),
  range('bytes=abc'),
  range('bytes=-'),
  range('bytes='),
  range('BYTES=1-2'),
  range('bytes= 1 - 2'),
  range('items=0-5'),
  range('bytes=99999999999999999999999-'),
  range('bytes=0-9,20-29'),
  range('bytes=500-509, 0-9, -3'),
  range('bytes=0-9,5000-6000'),
  range('bytes=0-999,0-999'),
  range('bytes=0-9,x'),
  range(rangesOf(200)),
  range('bytes=0-', '/empty.bin'),
  range('bytes=-5', '/empty.bin'),
  range('bytes=1-', '/empty.bin'),
  range('bytes=0-0', '/one.bin'),
  range('bytes=1-1', '/one.bin'),
  range('bytes=1048570-2097160', '/large.bin'),
  range('bytes=-70000', '/large.bin'),
  range('bytes=0-99,3000000-', '/large.bin'),
  ['/small.bin', { 'If-None-Match': 'ETAG' }],
  ['/small.bin', { 'If-None-Match': 'W/ETAG' }],
  ['/small.bin', { 'If-None-Match': '"other", ETAG' }],
  ['/small.bin', { 'If-None-Match': '*' }],
  ['/small.bin', { 'If-None-Match': '"other"' }],
  ['/small.bin', { 'If-None-Match': 'ETAG', Range: 'bytes=0-9' }],
  ['/small.bin', { 'If-None-Match': '"other"', 'If-Modified-Since': MODIFIED }],
  ['/small.bin', { 'If-Modified-Since': MODIFIED }],
  ['/small.bin', { 'If-Modified-Since': LATER }],
  ['/small.bin', { 'If-Modified-Since': EARLIER }],
  ['/small.bin', { 'If-Modified-Since': 'Wednesday, 15-Jan-25 12:00:00 GMT' }],
  ['/small.bin', { 'If-Modified-Since': 'Wed Jan 15 12:00:00 2025' }],
  ['/small.bin', { 'If-Modified-Since': '2999' }],
  ['/small.bin', { 'If-Match': 'ETAG' }],
  ['/small.bin', { 'If-Match': '*' }],
  ['/small.bin', { 'If-Match': 'W/ETAG' }],
  ['/small.bin', { 'If-Match': '"other"', 'If-None-Match': 'ETAG' }],
  ['/small.bin', { 'If-Unmodified-Since': MODIFIED }],
  ['/small.bin', { 'If-Unmodified-Since': EARLIER }],
  ['/large.bin', { Range: 'bytes=0-9', 'If-Range': 'ETAG' }],
  ['/large.bin', { Range: 'bytes=0-9', 'If-Range': 'W/ETAG' }],
  ['/small.bin', { Range: 'bytes=0-9', 'If-Range': '"other"' }],
  ['/small.bin', { Range: 'bytes=0-9', 'If-Range': MODIFIED }],
  ['/small.bin', { Range: 'bytes=0-9', 'If-Range': LATER }],
  ['/small.bin', { Range: 'bytes=5000-', 'If-Range': '"other"' }],
];

/** Why, the request, the edge's status, and nginx's. A later nginx may come round to the edge's. */
const DIFFERENT = [
  ['an edge has no folders, so one with no index page does not exist', ['/bare/'], 404, 403],
  ['nor is there a redirect to one', ['/bare'], 404, 301],
  ['OPTIONS is answered, for CORS', ['/small.bin', {}, 'OPTIONS'], 204, 405],
  ['an end past the object is clamped, however large (RFC 9110 §14.1.2)', range(`bytes=0-${'9'.repeat(30)}`), 206, 416],
  ['more than 200 ranges get the whole object, since each costs a fetch', range(rangesOf(201)), 200, 206],
  [
    'If-None-Match overrides If-Modified-Since (§13.1.3)',
    ['/small.bin', { 'If-None-Match': 'ETAG', 'If-Modified-Since': EARLIER }],
    304,
    200,
  ],
  [
    'If-Match overrides If-Unmodified-Since (§13.1.4)',
    ['/small.bin', { 'If-Match': 'ETAG', 'If-Unmodified-Since': EARLIER }],
    200,
    412,
  ],
  [
    'an If-Unmodified-Since that is no date is ignored (§13.1.4)',
    ['/small.bin', { 'If-Unmodified-Since': 'soon' }],
    200,
    412,
  ],
  ['a path that is not UTF-8 can name no object', ['/%ff'], 400, 404],
];

/**
 * What is compared. Left out on purpose: the text of error pages, the multipart boundary, the host in a redirect (the
 * edge's is relative), and Accept-Ranges on a 206, which the edge repeats and nginx does not.
 */
async function outcomeOf(protocol, base, [path, headers = {}, method = 'GET']) {
  const connection = protocol === 'HTTP/2' && session(base);
  const ask = (options) =>
    connection ? getOn(connection, path, options) : get(base, path, { ...options, rejectUnauthorized: false });
  const { etag } = (await ask({ method: 'HEAD' })).headers;
  const sent = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, value.replace('ETAG', etag)]));
  const { status, headers: got, body } = await ask({ headers: sent, method });
  const boundary = /boundary=(.*)/.exec(got['content-type'])?.[1];
  const common = { status, contentRange: got['content-range'], location: got.location?.replace(base, '') };
  if (status >= 300 && status !== 304) return common;
  return {
    ...common,
    body: sha256Of(boundary ? body.toString('latin1').replaceAll(boundary, '') : body),
    contentLength: boundary ? Number(got['content-length']) === body.length : got['content-length'],
    acceptRanges: status === 200 && got['accept-ranges'],
    lastModified: got['last-modified'],
    hasEtag: got.etag === etag,
  };
}

describe.skipIf(!hasTool('nginx'))('beside nginx (skipped where it is not installed)', () => {
  let rig: Rig;
  let nginx: Nginx;
  let oracle: string;

  beforeAll(async () => {
    rig = await Rig.create();
    await Promise.all([A, B].map(async (site) => rig.addSite(site, { https: await rig.https() })));
    // B may keep nothing, so every one of its answers is routed.
    const objects = Object.entries(FILES).map(([path, content]) => [
      path,
      { content, holders: [A], allowedSites: [A] },
    ]);
    await rig.deploy(Object.fromEntries(objects));
    const root = join(rig.folder, 'root');
    writeFiles(root, FILES);
    for (const path of Object.keys(FILES)) utimesSync(join(root, path), MODIFIED_MS / 1000, MODIFIED_MS / 1000);
    const directives = ['default_type application/octet-stream;', 'if_modified_since before;'];
    const tls = await issueCredentials(rig.authority, 'localhost');
    nginx = await startNginx({ folder: join(rig.folder, 'nginx'), root, directives, tls });
    oracle = `https://127.0.0.1:${nginx.port}`;
  });
  afterAll(() => Promise.all([nginx?.stop()]).then(() => rig.close()));

  test('one edge holds the objects and the other routes them', async () => {
    for (let time = 0; time < 2; time++) {
      expect(routeOf(await get(rig.site(A).url, '/small.bin'))).toEqual([A]);
      expect(routeOf(await get(rig.site(B).url, '/small.bin'))).toEqual([B, A]);
    }
  });

  describe.each(['HTTP/1.1', 'HTTP/2'])('over %s', (protocol) => {
    const outcome = (base, request) => outcomeOf(protocol, base, request);
    // HTTP/2 has no way to write a target that is a whole URL.
    const requests = SAME.filter(([path]) => protocol === 'HTTP/1.1' || path.startsWith('/'));

    test.each(requests.map((request) => [JSON.stringify(request).slice(0, 120), request]))(
      'answers alike: %s',
      async (_, request) => {
        const expected = await outcome(oracle, request).catch((error) => {
          // Over HTTP/2, nginx refuses a malformed path by resetting the stream.
          if (!error.message.includes('NGHTTP2_PROTOCOL_ERROR')) throw error;
          return { status: 400 };
        });
        expect(await outcome(rig.site(A).httpsUrl, request)).toEqual(expected);
        expect(await outcome(rig.site(B).httpsUrl, request)).toEqual(expected);
      },
    );

    test.each(DIFFERENT)('differs on purpose: %s', async (_, request, edgeStatus, nginxStatus) => {
      for (const site of [A, B]) expect((await outcome(rig.site(site).httpsUrl, request)).status).toBe(edgeStatus);
      expect([nginxStatus, edgeStatus]).toContain((await outcome(oracle, request)).status);
    });
  });
});
