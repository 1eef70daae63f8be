/** The checks of a result against itself: each speaks where it should, and none on ordinary logs. */
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { RecentRequests } from '../../placement/workload/checks/recent-requests.js';
import { cellsOf, combinedLine, inspectText, sizesOf, workloadOf } from './support.js';

/** A download an hour, by many clients, with a last line that makes the log cover whole days. */
function log(fromDay, toDay, change = () => ({}), network = '192.0.2') {
  const hours = Array.from({ length: (toDay - fromDay) * 24 }, (_, at) => fromDay * 24 + at);
  const lines = hours.map((hour) => ({
    path: '/a',
    bytes: 1e6,
    hour,
    client: `${network}.${hour % 50}`,
    ...change(hour),
  }));
  return [...lines, { path: '/a', method: 'HEAD', hour: toDay * 24 }].map(combinedLine).join('');
}
const other = (fromDay, toDay) => log(fromDay, toDay, undefined, '198.51.100');

function load(logs, traffic = {}) {
  const files = Object.fromEntries(Object.entries(logs).map(([name, text]) => [`logs/${name}`, text]));
  const config = { catalog: 'c', demand: 'logs', audience: { US: 1 }, traffic };
  return workloadOf(JSON.stringify(config), { c: 'path,size\na,1000000\n', ...files });
}
/** A server that is asked once an hour has 730 requests a month. */
const serversOf = (workload) => Number((cellsOf(workload)['a *'][0] / 730).toFixed(3));

test('ordinary logs get no warning', async () => {
  const error = '2026/03/01 00:00:00 [error] 7#7: failed, request: "GET /x HTTP/1.1"\n';
  const workload = await load({ 'web1.log': log(0, 7), 'web2.log': other(0, 7), 'error.log': error, README: 'Logs' });
  expect([workload.warnings, serversOf(workload)]).toEqual([[], 2]);
});

test.for([
  [
    'too few bytes',
    { a: log(0, 7, (hour) => (hour % 2 ? { bytes: 412 } : {})) },
    /50% .* far fewer bytes .* 412 B for a/,
  ],
  ['too many bytes', { a: log(0, 7, () => ({ bytes: 8e6 })) }, /100% .* more bytes than the catalog's size/],
  ['much of a file unread', { a: log(0, 7) + 'GET /a 200\n'.repeat(169) }, /50% of the lines of .*a:170\./],
  [
    'a server unread',
    { a: log(0, 7), b: '10:00 GET /a 200 5\n' },
    /1 log file could not be read.*logs\/b looks like a log/,
  ],
  [
    "a CDN's agent",
    { a: log(0, 7).replaceAll('curl/8', 'Amazon CloudFront') },
    /100% .* from Amazon CloudFront.*misses/,
  ],
  ["a CDN's addresses", { a: log(0, 7, undefined, '162.158.1') }, /from Cloudflare.*misses/],
  ['a CDN that forwards', { a: log(0, 7).replaceAll(' - - ', ', 157.52.64.9 - - ') }, /from Fastly.*misses/],
  ['overlapping exports', { a: log(0, 5), 'a.1': log(3, 8) }, /overlap, most of all .*a and .*a\.1: 20%/],
  ['doubled lines', { a: log(0, 7).repeat(2) }, /50% of the requests repeat/],
  [
    'one day',
    { a: log(0, 7) + other(2, 3).replaceAll(' 200 1000000', ' 206 99000000') },
    /one day \(2026-03-03\) has 94%/,
    { periodDays: 7 },
  ],
  [
    'one client',
    { a: log(0, 7, (hour) => (hour % 4 ? { client: '198.51.100.7' } : {})) },
    /one client \(198.51.100.7\) has 75%/,
  ],
  [
    'a few proxies',
    { a: log(0, 45, (hour) => ({ client: `10.0.0.${hour % 3}` })) },
    /all requests come from 3 addresses/,
  ],
])('warns of %s, first among the notes', async ([, logs, warning, traffic]) => {
  const { warnings, notes } = await load(logs, traffic);
  expect(warnings).toEqual([expect.stringMatching(warning)]);
  expect(notes[0]).toBe(warnings[0]);
});

test('several hosts get a warning, and traffic.hosts chooses among them', async () => {
  const logs = { a: log(0, 7, (hour) => ({ client: `${hour % 4 ? 'dl' : 'WWW'}.example.com:443 192.0.2.${hour}` })) };
  expect((await load(logs)).warnings).toEqual([expect.stringContaining('(dl.example.com 75%, www.example.com 25%)')]);
  const chosen = await load(logs, { hosts: 'www.example.com' });
  expect([chosen.warnings, serversOf(chosen)]).toEqual([[], 0.25]);
});

describe('counts once', () => {
  test.for([
    ['a copy under another name', { 'access.log.1': log(0, 7), 'old/x.gz': gzipSync(log(0, 7)) }],
    ['an earlier copy of a growing log', { a: log(0, 7).slice(0, 5000), b: log(0, 7) }],
    ['the same, in the other order', { a: log(0, 7), b: log(0, 7).slice(0, 5000) }],
    [
      'a copy of one rotation',
      { 'backup/a.log': log(7, 14), 'a.log.2': log(0, 7), 'z/a.log.1': log(7, 14), 'a.log': log(14, 21) },
    ],
  ])('%s', async ([, logs]) => {
    expect(serversOf(await load(logs))).toBe(1);
  });

  const request = (id, more) =>
    JSON.stringify({ time: '2026-03-01T10:00:00Z', url: '/a', status: 200, bytes: 5, request_id: id, ...more });

  test('a line that was delivered twice, but not two requests that are alike', async () => {
    const lines = Array.from({ length: 70_000 }, (_, id) => request(`r${id}`));
    expect(await inspectText([...lines, ...lines.slice(-30_000)].join('\n'))).toMatchObject({ requests: 70_000 });
  });

  test('but never a request that only shares its id', () => {
    const recent = new RecentRequests();
    const isCopy = (_, at) => recent.isCopy('same', { timeMs: at * 300, bytes: (at % 977) * 7919 }, at % 977, at * 31);
    expect(Array.from({ length: 1e6 }, isCopy).filter(Boolean)).toEqual([]);
  });

  test("a request that Fastly's shield logs too", async () => {
    const text = [request('1', { fastly_is_edge: true }), request('2', { fastly_is_edge: false })].join('\n');
    expect(await inspectText(text)).toMatchObject({ format: 'fastly', requests: 1 });
  });
});

describe('each server is scaled by its own period', () => {
  test.for([
    ['shorter retention', { 'web1.log': log(0, 28), 'web2.log': other(21, 28) }, 2, /web2.log, 7 days/],
    [
      'rotated files',
      { 'a/x.log.1': log(0, 14), 'a/x.log': log(14, 28), 'b/x.log-20260315': other(14, 21), 'b/x.log': other(21, 28) },
      2,
      /14 days/,
    ],
    ['a missing rotation', { a: log(0, 21), 'b.log.2': other(0, 7), 'b.log': other(14, 21) }, 2, /14 days/],
    ['a replaced server', { old: log(0, 14), new: other(14, 28) }, 1],
    [
      'a replaced server beside one that stays',
      { all: log(0, 28, undefined, '203.0.113'), old: log(0, 14), new: other(14, 28) },
      2,
    ],
    ['a machine for one peak', { a: log(0, 10), b: other(3, 3.5) }, 1.05, /12 hours.*not scaled up/],
  ])('%s', async ([, logs, servers, warning]) => {
    const workload = await load(logs);
    expect(serversOf(workload)).toBe(servers);
    expect(workload.warnings).toEqual(warning ? [expect.stringMatching(warning)] : []);
  });

  test('unless the period is stated; and the peak stays the busiest hour', async () => {
    const logs = { a: log(0, 28), b: other(21, 28) };
    expect(serversOf(await load(logs, { periodDays: 28 }))).toBe(1.25);
    expect((await load(logs)).demand.peakToMean).toBe(1);
  });
});

describe('tables', () => {
  const requestsOf = async (tables) => cellsOf(await load(tables))['a *'];
  const report = (from, to, requests = 168) => `Traffic from ${from} to ${to}\npath,requests\na,${requests}\n`;

  test('take their period from their titles', async () => {
    const week = report('2026-03-02', '2026-03-08');
    expect((await requestsOf({ week }))[0]).toBeCloseTo(730);
    expect((await requestsOf({ week, next: report('2026-03-09', '2026-03-15') }))[0]).toBeCloseTo(730);
    expect((await requestsOf({ month: report('2026-03-01', '2026-03-31') }))[0]).toBe(168);
  });

  test('count only downloads, and say where ranges are taken as whole', async () => {
    const table =
      'path,method,HTTP status,requests\na,GET,200,1\na,HEAD,200,9\na,GET,4xx,9\na,GET,304,2\na,GET,206,1\n';
    expect(await requestsOf({ table })).toEqual([4, 2e6]);
    expect((await load({ table })).warnings).toEqual([expect.stringContaining('status 206')]);
  });

  test('with dates that could be either way round get a warning from inspect', async () => {
    const { notes } = await inspectText('date,path,requests\n3/1/2026,a,1\n3/2/2026,a,1\n');
    expect(notes).toEqual([expect.stringMatching(/^Warning: .*"3\/1\/2026".*ambiguous/)]);
  });
});

describe('listings', () => {
  const page = (Key, more) => JSON.stringify({ Contents: [{ Key, Size: 5 }], ...more });

  test.for([
    ['du', 'size\tpath\n5\td/e/a\n5\td/e\n5\td\n', { 'd/e/a': 5 }],
    ['find', 'size,path\n4096,d\n5,d/a\n', { 'd/a': 5 }],
    ['an object beside a folder of its name', 'size,path\n5,a\n5,a/b\n', { a: 5, 'a/b': 5 }],
    ['a column of types', 'path,size,type\nempty,4096,directory\na,5,file\n', { a: 5 }],
    [
      "Athena's inventory",
      'key,size,is_latest,is_delete_marker\na,5,true,false\na,9,false,false\nb,,true,true\n',
      { a: 5 },
    ],
    [
      "Cloud Storage's versions",
      '[{"name":"a","size":"9","timeDeleted":"2026-01-01T00:00:00Z"},{"name":"a","size":"5"}]',
      { a: 5 },
    ],
    [
      'gsutil ls -a',
      [
        [5, 20],
        [9, 10],
      ]
        .map(([size, n]) => ` ${size}  2026-01-02T03:04:05Z  gs://m/a#${n}  metageneration=1\n`)
        .join(''),
      { a: 5 },
    ],
  ])('%s', async ([, c, sizes]) => {
    expect(sizesOf(await workloadOf('catalog: c', { c }))).toEqual(sizes);
  });

  test('are cut off only if their last page says so', async () => {
    const first = page('a', { NextToken: 'x' });
    expect((await inspectText(first)).notes).toEqual([expect.stringMatching(/^Warning: .*incomplete: its NextToken/)]);
    expect(await inspectText(`${first}\n${page('b')}`)).toMatchObject({ objects: 2, notes: [] });
    expect((await inspectText(page('a', { CommonPrefixes: [{ Prefix: 'd/' }] }))).notes.join()).toContain('1 folder');
  });
});
