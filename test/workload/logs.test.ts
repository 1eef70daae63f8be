import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { cellsOf, combinedLine, inspectText, ipDatabase, refusal, sizesOf, utf16, workloadOf } from './support.js';

/** Two downloads of one object, a revalidation of another, and two lines that do not count. */
const REQUESTS = [
  { method: 'GET', path: '/v/a%20b.mp4', query: '?t=1', status: 200, bytes: 1000, time: '2026-03-01T10:00:00Z' },
  { method: 'GET', path: '/v/a%20b.mp4', query: '', status: 206, bytes: 200, time: '2026-03-01T11:30:10Z' },
  { method: 'GET', path: '/c.css', query: '', status: 304, bytes: 0, time: '2026-03-01T11:30:20Z' },
  { method: 'GET', path: '/gone', query: '', status: 404, bytes: 50, time: '2026-03-02T10:00:00Z' },
  { method: 'HEAD', path: '/c.css', query: '', status: 200, bytes: 50, time: '2026-03-03T10:00:00Z' },
];

const lines = (format) => `${REQUESTS.map(format).join('\n')}\n`;
const jsonLines = (format) => lines((request) => JSON.stringify(format(request)));
const clfTime = ({ time }) =>
  `[${time.slice(8, 10)}/Mar/2026:${Number(time.slice(11, 13)) + 2}${time.slice(13, 19)} +0200]`;
const common = (r) =>
  `2001:db8::1 - jo ${clfTime(r)} "${r.method} ${r.path}${r.query} HTTP/1.1" ${r.status} ${r.bytes || '-'}`;
const cloudFront = (r) => ({
  date: r.time.slice(0, 10),
  time: r.time.slice(11, 19),
  'x-edge-location': 'FRA56-P2',
  'sc-bytes': `${r.bytes}`,
  'c-ip': '192.0.2.1',
  'cs-method': r.method,
  'cs(Host)': 'd1.cloudfront.net',
  'cs-uri-stem': r.path.replaceAll('%', '%25'),
  'sc-status': `${r.status}`,
});
const FIELDS = Object.keys(cloudFront(REQUESTS[0]));
const tabbed = lines((r) => Object.values(cloudFront(r)).join('\t'));
const cloudflare = (r) => ({
  ClientRequestMethod: r.method,
  ClientRequestURI: r.path + r.query,
  EdgeResponseStatus: r.status,
  EdgeResponseBytes: r.bytes,
  EdgeStartTimestamp: Date.parse(r.time) * 1e6,
  ClientCountry: 'jp',
  EdgeColoCode: 'FRA',
});
const google = (r) => ({
  httpRequest: {
    requestMethod: r.method,
    requestUrl: `https://cdn.example.com${r.path}${r.query}`,
    status: r.status,
    responseSize: r.bytes ? `${r.bytes}` : undefined,
  },
  jsonPayload: { cacheId: 'LHR-1a2b3c' },
  timestamp: r.time.replace('Z', '.000000Z'),
});
const edgeplan = ({ query, ...r }) => ({
  v: 1,
  site: 'aws:us-east-1',
  ...r,
  path: decodeURI(r.path.slice(1)),
  country: 'BR',
});

test.for([
  ['common', lines(common)],
  ['common', utf16(lines(common).replaceAll('\n', '\r\n\r\n'))],
  ['combined', gzipSync(lines((r) => `${common(r)} "-" "a \\"quoted\\" agent"`))],
  ['combined', lines((r) => `example.com:443 ${common(r)} "-" "curl" 0.003`)],
  [
    's3-access',
    lines(
      (r) =>
        `owner media ${clfTime(r)} 192.0.2.1 - ID REST.${r.method}.OBJECT ${encodeURI(r.path.slice(1))} ` +
        `"${r.method} /media${r.path} HTTP/1.1" ${r.status} - ${r.bytes || '-'} 1000 7 6 "-" "curl" -`,
    ),
  ],
  ['cloudfront', `#Version: 1.0\n#Fields: ${FIELDS.join(' ')}\n${tabbed}`, 'DE'],
  ['cloudfront', tabbed, 'DE'],
  ['cloudfront-v2', `${FIELDS.join('\t')}\tc-country\n${tabbed.replaceAll('\n', '\tCH\n')}`, 'CH'],
  ['cloudfront-v2', `${FIELDS.join()}\n${tabbed.replaceAll('\t', ',')}`, 'DE'],
  ['cloudfront-v2', jsonLines((r) => ({ ...cloudFront(r), 'c-country': 'AT' })), 'AT'],
  ['cloudflare', jsonLines(cloudflare), 'JP'],
  ['cloudflare', `${Object.keys(cloudflare(REQUESTS[0]))}\n${lines((r) => Object.values(cloudflare(r)).join())}`, 'JP'],
  ['google-cloud', jsonLines(google), 'GB'],
  ['google-cloud', JSON.stringify(REQUESTS.map(google), null, 2), 'GB'],
  ['google-cloud', JSON.stringify({ entries: REQUESTS.map(google) }), 'GB'],
  ['edgeplan', jsonLines(edgeplan), 'BR'],
  [
    'generic-log',
    jsonLines((r) => ({
      time_iso8601: r.time,
      request: `${r.method} ${r.path} HTTP/2.0`,
      status: `${r.status}`,
      body_bytes_sent: r.bytes,
    })),
  ],
])('reads %s (%#)', async ([format, text, place]) => {
  const found = await inspectText(text);
  expect(found).toMatchObject({ kind: 'log', format, objects: 2, requests: 3, bytes: 1200, skipped: 2 });
  expect(found.period).toMatchObject({ from: '2026-03-01T10:00:00Z', to: '2026-03-03T10:00:00Z', days: 2 });
  expect(found.places).toEqual(place ? { [place]: 1 } : {});
});

test('a broken line is counted and found, and the rest is read', async () => {
  for (const log of [lines(common), jsonLines(cloudflare), tabbed]) {
    const found = await inspectText(`${log.slice(25, log.indexOf('\n'))}\n${log}${log.slice(0, 25)}`);
    expect(found).toMatchObject({ requests: 3, skipped: 4 });
    expect(found.notes.at(-1)).toMatch(/first unreadable line is .*input:1\./);
  }
});

test('a log that lacks bytes, or is of a later version, is refused', async () => {
  const noBytes = jsonLines((r) => ({ ...cloudflare(r), EdgeResponseBytes: undefined }));
  expect(await refusal(inspectText(noBytes))).toMatch(/no EdgeResponseBytes field/);
  expect(await refusal(inspectText(jsonLines((r) => ({ ...edgeplan(r), v: 2 }))))).toMatch(/format version 2/);
});

/** A line for each request, and two that make the log cover exactly `hours`. */
const logOf = (requests, hours = 730) =>
  [...requests, { path: '/', method: 'HEAD' }, { path: '/', method: 'HEAD', hour: hours }].map(combinedLine).join('');
const load = (files, more = '') =>
  workloadOf(`demand: [log]\naudience: { US: 1 }\n${files.catalog ? 'catalog: catalog\n' : ''}${more}`, files);
const catalogOf = (...paths) => `path,size\n${paths.map((path) => `${path},1000\n`).join('')}`;
const asking = (...paths) => logOf(paths.map((path) => ({ path })));

describe('the month', () => {
  test('is the period scaled, with the bytes really sent', async () => {
    const log = logOf(
      [
        { path: '/a', bytes: 1000 },
        { path: '/a', status: 206, bytes: 10, hour: 5 },
      ],
      73,
    );
    const [requests, bytes] = cellsOf(await load({ log, catalog: catalogOf('a') }))['a *'];
    expect(requests).toBeCloseTo(20);
    expect(bytes).toBeCloseTo(10_100);
  });

  test('peaks in the busiest hour', async () => {
    const hourly = Array.from({ length: 240 }, (_, hour) => ({
      path: '/a',
      hour,
      client: `192.0.2.${hour}`,
      bytes: hour === 50 ? 241 : 1,
    }));
    const { demand, notes } = await load({ log: logOf(hourly, 240) });
    expect(demand.peakToMean).toBeCloseTo(241 / 2);
    expect(notes.join()).not.toMatch(/Warning/);
  });

  test('warns of a short period and of missing days', async () => {
    expect((await load({ log: logOf([{ path: '/a' }], 3) })).notes.join()).toMatch(/3 hours of logs is too short/);
    expect((await load({ log: logOf([{ path: '/a' }], 241) })).notes.join()).toMatch(/no line on 10 of their 10 days/);
  });

  test('follows the config where it states the period and the peak', async () => {
    const workload = await load({ log: asking('/a') }, 'traffic: { periodDays: 1, peakToMean: 3 }');
    expect(cellsOf(workload)['a *'][0]).toBeCloseTo(730 / 24);
    expect(workload.demand.peakToMean).toBe(3);
  });
});

describe('URLs', () => {
  const matched = async (catalog, log, more = '') =>
    Object.entries(cellsOf(await load({ log, catalog }, more))).map(([cell, [requests]]) => `${cell} ${requests}`);

  test('match despite encoding, queries and index pages', async () => {
    const log = asking(
      '/caf%C3%A9',
      '/caf\\xC3\\xA9?x=1',
      '/a+b',
      '/a%2520b',
      '/c+d',
      '/c%2Bd',
      '/docs/',
      '//100%',
      '/x',
    );
    expect(await matched(catalogOf('café', 'a b', 'c+d', 'c d', 'docs/index.html', '100%'), log)).toEqual([
      '100% * 1',
      'a b * 2',
      'c+d * 2',
      'café * 2',
      'docs/index.html * 1',
    ]);
  });

  test('match despite a prefix on either side', async () => {
    expect(await matched(catalogOf('a', 'i/b'), asking('/cdn/v1/a', '/cdn/v1/i/b'))).toEqual(['a * 1', 'i/b * 1']);
    expect(await matched(catalogOf('site/a', 'site/b', 'old/a'), asking('/a', '/b'))).toEqual([
      'site/a * 1',
      'site/b * 1',
    ]);
  });

  test('do not match by one coincidence of names, or by a guess between folders', async () => {
    expect(await matched(catalogOf('a', 'b'), asking('/a', '/api/b'))).toEqual(['a * 1']);
    expect(await refusal(matched(catalogOf('en/a', 'de/a'), asking('/a')))).toMatch(/None of the demand matches/);
  });

  test('outside a stated prefix are left out', async () => {
    const log = asking('/static/a', '/a', '/b?token=secret');
    const workload = await load({ log }, 'traffic: { prefix: /static }');
    expect(sizesOf(workload)).toEqual({ a: 100 });
    expect(workload.notes).toContain('Left out 2 requests for a path that is not in the catalog (/a, /b).');
  });
});

test('logs alone give a catalog', async () => {
  const log = logOf([
    { path: '/a', bytes: 900 },
    { path: '/a?x', status: 206, bytes: 5 },
    { path: '/', bytes: 7 },
  ]);
  expect(sizesOf(await load({ log }))).toEqual({ a: 900, 'index.html': 7 });
  const ranged =
    'o b [01/Mar/2026:00:00:00 +0000] 192.0.2.1 - ID REST.GET.OBJECT big "GET /big HTTP/1.1" 206 - 5 8000 1 1';
  expect(sizesOf(await load({ log: ranged }))).toEqual({ big: 8000 });
});

test.for([[{ country: { iso_code: 'FR' } }], [{ country_code: 'FR' }], [{ country: 'FR' }]])(
  'an IP database with records like %j places clients, and audience places the rest',
  async ([record]) => {
    const clients = ['10.0.0.1', '::ffff:10.0.0.2', '192.0.2.1', '2001:db8::1', 'host.example.com'];
    const log = logOf(clients.map((client) => ({ path: '/a', client })));
    const workload = await load({ log, 'ip.mmdb': ipDatabase(record) }, 'traffic: { ipDatabase: ip.mmdb }');
    expect(cellsOf(workload)).toEqual({ 'a FR': [2, 200], 'a *': [3, 300] });
    expect(workload.notes).toContain('Could not place 3 requests from an address that the IP database lacks.');
  },
);

test('a file that is no IP database is refused', async () => {
  expect(await refusal(load({ log: asking('/a') }, 'traffic: { ipDatabase: log }'))).toMatch(/not a whole.*\.mmdb/);
});

test('folders and globs give each file once, and other files are reported', async () => {
  const workload = await workloadOf('demand: [logs, "logs/**/*.gz", logs/a.log]\naudience: { US: 1 }', {
    'logs/a.log': asking('/a'),
    'logs/old/b.log.gz': gzipSync(logOf([{ path: '/a', hour: 1 }])),
    'logs/error.log': '2026/03/01 00:00:00 [error] 7#7: open() failed\n',
    'logs/new.log': '',
  });
  expect(cellsOf(workload)).toEqual({ 'a *': [2, 200] });
  expect(workload.notes).toContain('Skipped 2 files: 1 of another kind (error.log); 1 with no content (new.log).');
});
