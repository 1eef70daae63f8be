import { readdirSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { collect, toJsonArray, toLines } from '../../base/lines.js';
import { sha256Of } from '../../base/sha256.js';
import { MiB } from '../../base/units.js';
import { AccessLog, readAccessLog } from '../../delivery/edge/access-log.js';
import { describeClient, networkOf } from '../../delivery/edge/client-info.js';
import { chooseCoding } from '../../delivery/edge/headers.js';
import { mediaTypeOf } from '../../delivery/edge/media-types.js';
import { SharedFetches } from '../../delivery/edge/shared-fetches.js';
import { lengthOf, readAll, resuming, verified, wholeRange } from '../../delivery/http/body.js';
import { parseRanges } from '../../delivery/http/ranges.js';
import { ManifestFile, writeManifestFile } from '../../delivery/manifest/manifest-file.js';
import { parseSince } from '../../delivery/operate/logs.js';
import { LinkFigure } from '../../delivery/peers/link-figure.js';
import { routesToHolders, tableOf } from '../../delivery/routes/tables.js';
import { serving } from '../../placement/config/delivery.js';
import { nearestHolder, routesFrom } from '../../placement/network/routing.js';
import { tempFolder } from '../support/files.js';
import { noise } from './support.js';

const SEEDED = { seed: 7, numRuns: 200 };

/** Yields `range` of `content` in pieces, and fails once it has given `failAfter` bytes. */
function bodyOf(content, range, { pieceBytes = 10, failAfter = Infinity, onClose = () => {} } = {}) {
  let position = range.start;
  const read = async () => {
    if (position > range.end) return undefined;
    if (position - range.start >= failAfter) throw new Error('cut');
    const piece = content.subarray(position, Math.min(position + pieceBytes, range.end + 1));
    position += piece.length;
    return piece;
  };
  return { read, close: onClose };
}

describe('forwarding tables', () => {
  const link = fc.oneof(fc.integer({ min: 1, max: 60 }), fc.constant(Infinity));
  const matrixOf = (cell) => fc.array(fc.array(cell, { minLength: 6, maxLength: 6 }), { minLength: 6, maxLength: 6 });
  const ids = [...'abcdef'];
  const sites = ids.map((id) => ({ id }));
  const hopsOf = (plannedMs, measuredMs) =>
    tableOf({ sites: sites.slice(0, plannedMs.length), rttMs: plannedMs }, 'a', measuredMs).map(({ hops }) =>
      hops.join(''),
    );

  test('send a miss where the bill says, by a route that visits no site twice', () => {
    const check = (rttMs, holders) => {
      const table = tableOf({ sites, rttMs }, 'a', rttMs);
      const billed = nearestHolder(routesFrom(0, rttMs), holders);
      expect(
        routesToHolders(
          table,
          holders.map((index) => ids[index]),
        )[0]?.hops,
      ).toEqual(billed?.hops.slice(1).map((index) => ids[index]));
      for (const { hops } of table) expect(new Set(['a', ...hops]).size).toBe(hops.length + 1);
    };
    fc.assert(fc.property(matrixOf(link), fc.subarray([1, 2, 3, 4, 5]), check), SEEDED);
  });

  test('keep the billed order among holders that turn out equally near, and leave it for a clear gain', () => {
    const from = (toB, toC, between = 8) => [
      [0, toB, toC],
      [toB, 0, between],
      [toC, between, 0],
    ];
    const planned = from(85, 92);
    for (const [toB, toC] of [
      [2, 1],
      [8, 0],
      [220, 200],
    ]) {
      expect(hopsOf(planned, from(toB, toC, 20)), `${toB} and ${toC} ms`).toEqual(['b', 'c']);
    }
    expect(hopsOf(planned, from(12, 1))).toEqual(['c', 'b']);
    expect(hopsOf(planned, from(240, 200))).toEqual(['c', 'b']);
    expect(hopsOf(planned, from(Infinity, 92))).toEqual(['c', 'cb']);
    // A planned relay stays too, until the direct link is clearly better.
    expect(hopsOf(from(20, 90), from(20, 35))).toEqual(['b', 'bc']);
    expect(hopsOf(from(20, 90), from(20, 25))).toEqual(['b', 'c']);
  });

  test('reach every site that can be reached, over links that are up, whatever was planned', () => {
    const check = (plannedMs, measuredMs) => {
      const table = hopsOf(plannedMs, measuredMs);
      const reached = routesFrom(0, measuredMs).flatMap((route, site) => (route && site > 0 ? [ids[site]] : []));
      expect(table.map((hops) => hops.at(-1)).sort()).toEqual(reached);
      for (const hops of table) {
        const path = [...`a${hops}`].map((id) => ids.indexOf(id));
        expect(path.slice(1).map((to, index) => measuredMs[path[index]][to])).not.toContain(Infinity);
      }
    };
    fc.assert(fc.property(matrixOf(link), matrixOf(link), check), SEEDED);
  });

  test('do not move with jitter or with bursts of delay, and follow a lasting change', () => {
    const check = (jitter, burstMs) => {
      const figure = new LinkFigure(100);
      for (const [n, ms] of jitter.entries()) figure.add(100 + ms + (n % 5 === 0 ? 0 : burstMs));
      expect(figure.rttMs).toBe(100);
      for (const lastingMs of [180, 40]) {
        for (let n = 0; n < 10; n++) figure.add(lastingMs);
        expect(Math.abs(figure.rttMs - lastingMs)).toBeLessThanOrEqual(0.15 * figure.rttMs);
      }
    };
    fc.assert(fc.property(fc.array(fc.integer({ min: -14, max: 14 }), { size: 'large' }), fc.nat(500), check), SEEDED);
  });
});

describe('bodies', () => {
  const content = noise(200);
  const ranges = fc.tuple(fc.nat(199), fc.nat(199)).map(([a, b]) => ({ start: Math.min(a, b), end: Math.max(a, b) }));

  test('readers that share fetches each get their own range, whatever their pace and wherever a source fails', async () => {
    const readers = fc.array(fc.tuple(fc.oneof(ranges, fc.constant(wholeRange(200))), fc.nat(30)), { minLength: 1 });
    const check = async (wanted, failAfter) => {
      const shared = new SharedFetches();
      let unclosed = 0;
      const open = async (range) => {
        const start = async () => {
          unclosed++;
          return { hops: [], body: bodyOf(content, range, { failAfter, onClose: () => unclosed-- }) };
        };
        return (await shared.open('x', range, start)).body;
      };
      const read = async ([range, delayTicks]) => {
        for (let tick = 0; tick < delayTicks; tick++) await null;
        expect(await readAll(resuming(await open(range), range, open))).toEqual(
          content.subarray(range.start, range.end + 1),
        );
      };
      await Promise.all(wanted.map(read));
      expect(unclosed).toBe(0);
    };
    await fc.assert(fc.asyncProperty(readers, fc.integer({ min: 1, max: 300 }), check), SEEDED);
  });

  test('a stalled reader neither holds up a shared fetch nor makes it buffer without bound', async () => {
    const big = noise(24 * MiB);
    const shared = new SharedFetches();
    const fetched = [];
    const open = async (range) => {
      const start = async () => {
        fetched.push(range.start);
        return { hops: [], body: bodyOf(big, range, { pieceBytes: MiB }) };
      };
      return (await shared.open('x', range, start)).body;
    };
    const whole = wholeRange(big.length);
    const [fast, stalled] = (await Promise.all([open(whole), open(whole)])).map((body) => resuming(body, whole, open));
    const first = await stalled.read();
    expect((await readAll(fast)).equals(big)).toBe(true);
    expect(fetched).toEqual([0]);
    expect(Buffer.concat([first, await readAll(stalled)]).equals(big)).toBe(true);
    expect(fetched).toEqual([0, MiB]);
  });

  test('one that makes no progress gives up, and a wrong one keeps its last piece', async () => {
    const dead = async (range) => bodyOf(content, range, { failAfter: 0 });
    await expect(readAll(resuming(await dead(wholeRange(200)), wholeRange(200), dead))).rejects.toThrow('cut');
    const wrong = verified(bodyOf(content, wholeRange(200), { pieceBytes: 150 }), 200, sha256Of('other'));
    expect(await wrong.read()).toHaveLength(150);
    await expect(wrong.read()).rejects.toThrow('does not match');
  });

  test('no Range header asks for bytes outside the object, or for more than it has', () => {
    const header = fc.string({ unit: fc.constantFrom(...'0159-, e.', '9'.repeat(400)) });
    const check = (specs, sizeBytes) => {
      const parsed = parseRanges(`bytes=${specs}`, sizeBytes);
      if (typeof parsed === 'string') return;
      for (const { start, end } of parsed)
        expect(Number.isInteger(start) && 0 <= start && start <= end && end < sizeBytes).toBe(true);
      expect(parsed.reduce((sum, range) => sum + lengthOf(range), 0)).toBeLessThanOrEqual(sizeBytes);
    };
    fc.assert(fc.property(header, fc.nat(100), check), { ...SEEDED, numRuns: 5000 });
  });
});

test('a manifest on disk finds every object by path and by key, and nothing else', async () => {
  const file = join(tempFolder(), 'manifest');
  const head = {
    version: 1,
    serial: 1,
    sites: [],
    rttMs: [],
    emulateLatency: false,
    controller: { host: 'h', port: 1 },
  };
  const rest = { entries: {}, defaultEntry: 'a', serving: serving.parse({}), siteSets: [['a']] };
  const fixed = { sizeBytes: 1, modifiedMs: 0, originVersion: '', holders: 0, allowedSites: 0 };
  const check = async ([absent, ...paths]) => {
    const objects = paths.map((path) => ({ path, key: sha256Of(path).slice(32), sha256: sha256Of(path), ...fixed }));
    const bytes = Buffer.from((await collect(toLines([{ ...head, ...rest }, ...objects]))).join(''));
    // Pieces that split lines and characters.
    const pieces = Array.from({ length: Math.ceil(bytes.length / 997) }, (_, n) =>
      bytes.subarray(n * 997, (n + 1) * 997),
    );
    await writeManifestFile(file, Readable.from(pieces), () => {});
    const manifest = new ManifestFile(file);
    for (const object of objects)
      expect([manifest.find('path', object.path), manifest.find('key', object.key)]).toEqual([object, object]);
    expect(manifest.find('path', absent)).toBeUndefined();
    expect(await collect(manifest.objects())).toEqual(objects);
    manifest.close();
  };
  const paths = fc.uniqueArray(fc.string({ unit: 'binary' }), { minLength: 1, size: 'medium' });
  await fc.assert(fc.asyncProperty(paths, check), { ...SEEDED, numRuns: 20 });
  truncateSync(file, statSync(file).size - 1);
  expect(() => new ManifestFile(file)).toThrow('is damaged');
});

describe('the access log', () => {
  test('stays within its bound, keeps the newest lines, and survives a cut segment', async () => {
    const folder = tempFolder();
    const log = new AccessLog(folder, 'a', 20_000);
    for (let n = 0; n < 2000; n++) {
      log.record({ method: 'GET', path: sha256Of(`${n}`), status: 200, bytes: n, client: '' });
      if (n % 20 === 19) await log.flush();
    }
    const files = readdirSync(join(folder, 'logs')).map((name) => join(folder, 'logs', name));
    expect(files.reduce((sum, file) => sum + statSync(file).size, 0)).toBeLessThanOrEqual(20_000);
    truncateSync(files[0], statSync(files[0]).size - 100);
    const lines = (await collect(readAccessLog(folder, 0))).join('').trimEnd().split('\n');
    expect(lines.map((line) => JSON.parse(line).bytes)).toContain(1999);
    expect(lines.length).toBeGreaterThan(200);
    expect(await collect(readAccessLog(folder, Date.now() + 1000))).toEqual([]);
  });

  test('names networks, not people, and believes only a proxy on this machine', () => {
    expect(['198.51.100.7', '::ffff:198.51.100.7', '2001:db8:1:2::5', '2001::5', '"}'].map(networkOf)).toEqual([
      '198.51.100.0',
      '198.51.100.0',
      '2001:db8:1::',
      '2001:0:0::',
      undefined,
    ]);
    const headers = new Map(Object.entries({ 'edgeplan-audience': 'JP', 'x-forwarded-for': '203.0.113.9' }));
    expect(describeClient({ socket: { remoteAddress: '198.51.100.7' }, headers })).toBe(',"client":"198.51.100.0"');
    expect(describeClient({ socket: { remoteAddress: '::1' }, headers })).toBe(
      ',"country":"JP","client":"203.0.113.0"',
    );
  });

  test('is collected since a span or a date, as lines or as one array', async () => {
    expect([parseSince('2h', 10_000_000), parseSince('2026-01-31')]).toEqual([2_800_000, Date.UTC(2026, 0, 31)]);
    expect(() => parseSince('7')).toThrow('a span such as 7d');
    for (const values of [[], Array(20_000).fill({ path: 'a\nb' })]) {
      expect(JSON.parse((await collect(toJsonArray(values))).join(''))).toEqual(values);
    }
  });
});

test.each([
  ['gzip, deflate, br', 'br'],
  ['GZIP', 'gzip'],
  ['br;q=0.5, gzip', 'gzip'],
  ['*', 'br'],
  ['*, br;q=0', 'gzip'],
  ['gzip;q=0', undefined],
  ['identity, gzip;q=0.5', undefined],
  ['zstd', undefined],
])('Accept-Encoding %s gives %s', (header, coding) => expect(chooseCoding(header)).toBe(coding));

test.each([
  ['a.vtt', 'text/vtt; charset=utf-8'],
  ['A.MP4', 'video/mp4'],
  ['a.mjs', 'text/javascript; charset=utf-8'],
  ['a.wasm', 'application/wasm'],
  ['a.tar.gz', 'application/gzip'],
  ['html', 'application/octet-stream'],
  ['a.constructor', 'application/octet-stream'],
])('%s is %s', (path, type) => expect(mediaTypeOf(path)).toBe(type));

test.each([
  [{ cacheControl: 'a\r\nSet-Cookie: b' }, 'printable ASCII'],
  [{ headers: { 'Content-Length': '1' } }, 'The edge sets this header'],
  [{ cors: ['https://example.com/'] }, 'an origin such as'],
])('the serving rule %j is refused', (rule, message) => {
  expect(() => serving.parse({ rules: [{ match: '**', ...rule }] })).toThrow(message);
});
