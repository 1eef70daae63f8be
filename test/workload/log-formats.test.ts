/** Telling a format, being told it, and refusing. */
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { packagePath } from '../../base/package.js';
import { inspect } from '../../placement/workload/inspect.js';
import { optionsOfFlag } from '../../placement/workload/logs/options.js';
import { edgeplan } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { tarOf } from './containers.js';
import { cellsOf, combinedLine, inspectText, refusal, sizesOf, workloadOf } from './support.js';

const fixture = (name) => packagePath('test/workload/fixtures', name);
const ipDatabase = fixture('test.mmdb');
const told = (...formats) => ({ logs: optionsOfFlag(formats), ipDatabase });
const jsonLines = (...records) => records.map((record) => JSON.stringify(record)).join('\n');
const at = (second) => `2026-03-01T10:00:${second}Z`;

const NGINX_ODD = `log_format odd '$msec|$scheme://$host$uri$is_args$args|$request_method|$request_length|'  # a comment
               '$status|$upstream_addr|$bytes_sent|$http_x_forwarded_for|$remote_addr:$remote_port';`;
const NGINX_JSON = `'{"t":"$time_iso8601","ip":"$remote_addr","xff":"$http_x_forwarded_for","req":"$request","code":$status,"bytes_sent":$body_bytes_sent,"up":$upstream_response_time,"ua":"$http_user_agent"}'`;

/** Each server was sent the same five requests over loopback. Some count the headers too. */
describe('logs that real servers wrote', () => {
  test.for([
    ['caddy', 'caddy', 371_000],
    ['caddy-console', 'caddy', 371_000],
    ['haproxy', 'haproxy', 371_644],
    ['nginx-main', 'combined', 371_000],
    ['nginx-j', 'generic-log', 371_000],
    ['nginx-j', 'custom', 371_000, NGINX_JSON],
    ['nginx-odd', 'custom', 371_755, NGINX_ODD],
  ])('%s as %s', async ([name, format, bytes, ...declared]) => {
    const found = await inspect(fixture(`servers/${name}.log`), told(...declared));
    expect(found).toMatchObject({
      format,
      objects: 2,
      requests: 3,
      bytes,
      places: { DE: 1 / 3, JP: 1 / 3, BR: 1 / 3 },
    });
    expect(found.notes.join()).not.toMatch(/unreadable/);
  });

  test.for([
    String.raw`LogFormat "%v:%p %h %l %u %t \"%r\" %>s %O \"%{Referer}i\" \"%{User-Agent}i\"" vhost_combined`,
    String.raw`"%v:%p %h %l %u %t \"%r\" %>s %O" short`,
    String.raw`%v:%p %h %l %u %t \"%r\" %>s %O`,
    '%v:%p %h %l %u %t "%r" %>s %O "%400,501{Referer}i"',
  ])("Apache's, told as %s", async (format) => {
    const found = await inspect(fixture('servers/apache-vhost.log'), told(format));
    expect(found).toMatchObject({ format: 'custom', requests: 3, bytes: 371_672 });
  });

  test('a path with a bare space in it is reported, not shifted into the next field', async () => {
    const format =
      '%{%m/%d/%Y %T}t.%{msec_frac}t %{%z}t %{X-Forwarded-For}i %a %m %U%q %s %>s %D %I %B "%{User-Agent}i"';
    const found = await inspect(fixture('servers/apache-odd.log'), told(format));
    expect(found).toMatchObject({ requests: 2, bytes: 301_000, period: { from: '2026-12-21T10:41:58Z' } });
    expect(found.notes[0]).toMatch(/^Warning: 20% of the lines .*apache-odd.log:2\./);
  });
});

describe('a refusal names the setting, and the setting works', () => {
  const load = (log, logFormat) =>
    workloadOf(JSON.stringify({ demand: 'log', audience: { US: 1 }, traffic: { periodDays: 730 / 24, logFormat } }), {
      log,
    });

  test.for([
    [
      'two numbers that could be the bytes',
      combinedLine({ path: '/a', bytes: '412 5000' }).repeat(2),
      /several numbers after the status \(412 5000\)/,
      '$remote_addr - $remote_user [$time_local] "$request" $status $request_length $body_bytes_sent',
    ],
    [
      'bytes under an unknown name',
      jsonLines(...[11, 12].map((second) => ({ when: at(second), q: { u: '/a' }, r: { c: 200, n: 5000, ms: 3 } }))),
      /no field plainly gives the bytes sent. Its fields are when, q.u, r.c, r.n, r.ms.*\{ time: when, path: q.u, status: r.c, bytes: FIELD \}/,
      { bytes: 'r.n' },
    ],
    [
      "an object's size beside the bytes",
      jsonLines(
        ...[11, 12].map((second) => ({ time: at(second), path: '/a', status: 206, size: 9e9, transferred: 5000 })),
      ),
      /no field plainly gives the bytes sent/,
      { bytes: 'transferred', size: 'size' },
    ],
    [
      'a count on every request',
      `time,path,status,bytes,hits\n${at(11)},/a,200,5000,70\n${at(12)},/a,200,5000,3\n`,
      /like a log, and a count \("hits"\) like a table/,
      { path: 'path', bytes: 'bytes' },
    ],
    [
      "columns with no header, as Akamai's",
      '1 77 a1 1772359200 5000 192.0.2.1 200 HTTPS h.example GET a 443\n1 77 a2 1772359201 5000 192.0.2.1 200 HTTPS h.example GET a 443',
      /looks like a log, but of no known format. A line reads: 1 77/,
      ['%h %t "%r" %>s %b', '$version $cp $request_id $time $bytes $client $status $scheme $host $method $path'],
    ],
  ])('%s', async ([, log, message, logFormat]) => {
    const refused = await refusal(load(log));
    expect(refused).toMatch(message);
    expect(refused).toContain('traffic.logFormat');
    expect(cellsOf(await load(log, logFormat))).toEqual({ 'a *': [2, 10_000] });
  });

  test('a format that lacks something, or does not fit, says what', async () => {
    const log = '10:00 GET /a 200 5000\n';
    expect(await refusal(load(log, '$remote_addr "$request"'))).toMatch(/yaml:1: traffic.logFormat lacks the status/);
    expect(await refusal(load(log, { byts: 'n' }))).toMatch(/unknown key "byts" in traffic.logFormat/);
    expect(await refusal(load(log, '$x $method $uri $status "$bytes_sent"'))).toMatch(/does not fit.*At column 14/);
    expect((await load(combinedLine({ path: '/a' }), '$uri|$status|$bytes_sent')).warnings.join()).toMatch(
      /does not fit/,
    );
  });

  test('inspect takes the same', async () => {
    const records = ['a.example', 'b.example'].map((host) => ({ t: at(11), u: '/a', c: 200, r: { n: 5000 }, host }));
    const cwd = tempFolder({ log: jsonLines(...records) });
    const { stdout } = await edgeplan(
      ['inspect', 'log', '--json', '--log-format', 'bytes: r.n', '--host', 'A.example'],
      { cwd },
    );
    expect(JSON.parse(stdout)).toMatchObject({ kind: 'log', requests: 1, bytes: 5000, skipped: 1 });
  });
});

describe('what only looks like something else', () => {
  test.for([
    ['a duration after the bytes', ['5000 91234', '5000 40000', '5000 77777']],
    ['a port after the bytes', ['5000 443', '5000 443', '5000 443']],
    ['the bytes with their headers', ['5000 5300', '5000 5300', '5000 5300']],
  ])('%s', async ([, numbers]) => {
    const log = numbers.map((bytes, hour) => combinedLine({ path: '/a', bytes, hour })).join('');
    expect(await inspectText(log)).toMatchObject({ bytes: 15_000 });
  });

  test.for(['"203.0.113.9"', '"203.0.113.9:8080"', 'upstream=203.0.113.9'])(
    "the server's address in %s",
    async (field) => {
      const lines = [1, 2, 3, 4].map((host) =>
        combinedLine({ path: '/a', client: `192.0.2.${host}` }).replace('\n', ` ${field}\n`),
      );
      expect((await inspectText(lines.join(''), { ipDatabase })).places).toEqual({ DE: 1 });
    },
  );

  test('a forwarded address that the first lines lack', async () => {
    const line = (forwarded) => combinedLine({ path: '/a', client: '203.0.113.9' }).replace('\n', ` "${forwarded}"\n`);
    const log = line('-').repeat(250) + line('192.0.2.1').repeat(750);
    expect((await inspectText(log, { ipDatabase })).places).toEqual({ DE: 0.75, US: 0.25 });
  });

  test.for([
    ['catalog', `path,size,status,last_modified\na,5,200,${at(11)}\nb,6,200,${at(12)}\n`],
    ['catalog', 'path,size,status\na,5,active\n'],
    ['catalog', `path,size,uploader,timestamp\na,5,192.0.2.1,${at(11)}\n`],
    ['demand', `path,status,requests,last_seen\na,200,5,${at(11)}\n`],
    ['demand', 'hour,path,code,requests\n2026-03-01 10:00:00,a,200,5\n2026-03-02 11:00:00,a,404,5\n'],
  ])('a %s table with times and statuses (%#)', async ([kind, text]) => {
    expect(await inspectText(text)).toMatchObject({ kind, ...(kind === 'demand' && { requests: 5 }) });
  });
});

test.for(['Mrz', 'mär', 'M\uFFFDr', 'mars', 'мар', 'maalis', '3月', 'março'])('%s is March', async (month) => {
  const { period } = await inspectText(combinedLine({ path: '/a' }).replace('Mar', month));
  expect(period.from).toBe('2026-03-01T00:00:00Z');
});

describe('packed files', () => {
  const zstd = readFileSync(fixture('packed/access.log.zst'));

  test('zstd is read, in one frame or several, and refused where it is cut off', async () => {
    expect(await inspectText(zstd)).toMatchObject({ objects: 7, requests: 5000, bytes: 5e6 });
    expect(await inspectText(Buffer.concat([zstd, zstd]))).toMatchObject({ requests: 10_000 });
    expect(await refusal(inspectText(zstd.subarray(0, -20)))).toMatch(/damaged zstd file/);
  });

  test('an archive is read as a folder is', async () => {
    const archive = await tarOf({
      'error.log': '2026/03/01 00:00:00 [error] 7#7: open() failed\n'.repeat(30_000),
      'a.log.gz': gzipSync(combinedLine({ path: '/a' })),
      '._a.log': '\0\x05\x16\x07',
      'b.zst': zstd,
      'copy/b.zst': zstd,
    });
    expect(await inspectText(archive)).toMatchObject({ requests: 5001 });
    expect(await refusal(inspectText(archive.subarray(0, 5000)))).toMatch(/damaged tar file/);
  });

  test.for(['snappy', 'gzip', 'zstd'])("CloudFront's Parquet, with %s", async (codec) => {
    const found = await inspect(fixture(`packed/cloudfront-${codec}.parquet`));
    expect(found).toMatchObject({
      format: 'cloudfront-v2',
      objects: 3,
      requests: 270,
      bytes: 270_000,
      places: { JP: 1 },
    });
  });

  test("S3 Inventory's Parquet, alone or through its manifest", async () => {
    const data = readFileSync(fixture('packed/inventory.parquet'));
    const manifest = JSON.stringify({
      fileFormat: 'Parquet',
      fileSchema: 'message s3.inventory {}',
      files: [{ key: 'x/data/1.parquet' }],
    });
    for (const catalog of ['manifest.json', 'data/1.parquet']) {
      const workload = await workloadOf(`catalog: ${catalog}`, { 'manifest.json': manifest, 'data/1.parquet': data });
      expect(sizesOf(workload)).toEqual({ 'site/a b+c.bin': 1536, 'site/é.txt': 10 });
    }
    expect(await refusal(inspectText(data.subarray(0, -9)))).toMatch(/Parquet file that cannot be read/);
  });
});

describe('damage and limits', () => {
  const record = (more) => ({ time: at(11), path: '/a', status: 200, bytes: 5, ...more });

  test('damaged first lines do not hide the format, and the cause is given', async () => {
    const found = await inspectText(`{"time":"2026\n{"pa\n{"x\n${jsonLines(record())}`);
    expect(found).toMatchObject({ kind: 'log', requests: 1, skipped: 3 });
    const badTime = await inspectText(jsonLines(record(), record({ time: '3/1/26 10:00' }), record()));
    expect(badTime.notes.at(-1)).toMatch(/input:2\. Its time, "3\/1\/26 10:00", cannot be read/);
    const inventory = '"media","a","1"\n"media","b","x"\n"media","c","3"\n';
    expect(await refusal(inspectText(inventory))).toMatch(/input:2: column 3 of an S3 Inventory/);
  });

  test.for([
    ['lists', '['.repeat(513) + ']'.repeat(513)],
    ['objects', `${'{"a":'.repeat(513)}1${'}'.repeat(513)}`],
  ])('nested %s are refused wherever they stand', async ([, deep]) => {
    const bad = `{"path":"b","size":1,"x":${deep}}`;
    const rows = '{"path":"a","size":1}\n'.repeat(300);
    for (const text of [rows + bad, `[${rows}${bad}]`, `${`${jsonLines(record())}\n`.repeat(300)}${bad}`]) {
      expect(await refusal(inspectText(text))).toMatch(/input:301: .*nested more than 512 levels/);
    }
    expect(await inspectText(JSON.stringify({ path: 'a', size: 1, x: deep }))).toMatchObject({ objects: 1 });
  });

  test('a path over the limit is refused in a table, and skipped in a log', async () => {
    const path = 'a/'.repeat(2049);
    expect(await refusal(inspectText(`path,size\n${path}x,1\n`))).toMatch(/input:2: .*over 4,096 characters/);
    expect(await refusal(inspectText(`2026-01-02 03:04:05 5 ${path}x\n`))).toMatch(/input:1: .*over 4,096 characters/);
    const found = await inspectText(combinedLine({ path: `/${path}` }) + combinedLine({ path: `/a?${path}` }));
    expect(found).toMatchObject({ requests: 1, skippedBecause: [{ reason: expect.stringContaining('4,096') }] });
  });
});
