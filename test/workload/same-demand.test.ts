/** One set of requests gives the same demand in every form that is read. Where names are changed, it may be refused. */
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { packagePath } from '../../base/package.js';
import { CONTAINERS, PACKINGS, WRAPPERS } from './containers.js';
import { DECLARED_FORMS, LINE_FORMS, RECORD_FORMS, W3C_FORMS } from './forms.js';
import { cellsOf, workloadOf } from './support.js';

const SIZES = { 'iso/disk 1.iso': 4e9, 'video/é.mp4': 1_800_000_000, 'tool.tgz': 50_000, 'a.txt': 200 };
const CLIENTS = { '192.0.2.10': 'DE', '192.0.2.11': 'DE', '198.51.100.7': 'JP', '2001:db8::5': 'BR' };
const FILES = {
  catalog: JSON.stringify(SIZES),
  'ip.mmdb': readFileSync(packagePath('test/workload/fixtures/test.mmdb')),
};
const START_MS = Date.UTC(2026, 2, 2);

const requests = fc
  .array(
    fc.record({
      path: fc.constantFrom(...Object.keys(SIZES)),
      client: fc.constantFrom(...Object.keys(CLIENTS)),
      method: fc.constantFrom('GET', 'GET', 'GET', 'HEAD'),
      status: fc.constantFrom(200, 200, 206, 304, 404),
      gapSeconds: fc.integer({ min: 1, max: 40_000 }),
    }),
    { minLength: 8, maxLength: 30 },
  )
  .map((rows) => {
    let timeMs = START_MS;
    // A log with fewer clients than this does not show which of two unnamed addresses is the proxy's.
    const downloads = Object.keys(CLIENTS).map((client, at) => ({ ...rows[at], client, method: 'GET', status: 200 }));
    return [...downloads, ...rows].map((row, id) => {
      timeMs += row.gapSeconds * 1000;
      const bytes = row.method === 'HEAD' ? 0 : { 200: SIZES[row.path], 206: 100 + id, 304: 0, 404: 153 }[row.status];
      return { ...row, id, timeMs, bytes, country: CLIENTS[row.client] };
    });
  });

/** Worked out from the requests, with none of the readers' code. */
function expectedCells(all) {
  const factor = (730 * 3_600_000) / Math.max(60_000, all.at(-1).timeMs - all[0].timeMs);
  const cells = {};
  for (const { path, country, method, status, bytes } of all) {
    if (method !== 'GET' || status === 404) continue;
    const [count, sent] = cells[`${path} ${country}`] ?? [0, 0];
    cells[`${path} ${country}`] = [count + factor, sent + bytes * factor];
  }
  return cells;
}

const rounded = (cells) =>
  Object.fromEntries(Object.entries(cells).map(([key, sums]) => [key, sums.map((sum) => Math.fround(sum))]));

async function expectSame(all, log, logFormat = undefined) {
  const config = {
    catalog: 'catalog',
    demand: 'log',
    audience: { AU: 1 },
    traffic: { ipDatabase: 'ip.mmdb', logFormat },
  };
  const workload = await workloadOf(JSON.stringify(config), { ...FILES, log: await log });
  expect(rounded(cellsOf(workload))).toEqual(rounded(expectedCells(all)));
}

const oneOf = (choices) => fc.constantFrom(...Object.keys(choices));
const check = (numRuns, ...parts) => fc.assert(fc.asyncProperty(...parts), { seed: 19, numRuns, endOnFailure: true });
const order = fc.array(fc.nat(), { minLength: 16, maxLength: 16 });

/** Puts the fields of every level in another order, and gives those that `rename` picks other names. */
function rearranged(record, ranks, rename = (name) => name) {
  const entries = Object.entries(record).map(([name, value], at) => {
    const isNested = typeof value === 'object' && !Array.isArray(value);
    return { rank: ranks[at], entry: [rename(name), isNested ? rearranged(value, ranks, rename) : value] };
  });
  return Object.fromEntries(entries.sort((a, b) => a.rank - b.rank).map(({ entry }) => entry));
}

test.for(Object.keys(LINE_FORMS))('%s lines, in any wrapper and packing', (form) =>
  check(8, requests, oneOf(WRAPPERS), oneOf(PACKINGS), fc.boolean(), (all, wrapper, packing, hasBanner) => {
    const banner = hasBanner ? Array(25).fill('2026/03/02 00:00:00 [notice] 1#1: start worker process') : [];
    const lines = [...banner, ...all.map(LINE_FORMS[form])].map(WRAPPERS[wrapper]);
    return expectSame(all, PACKINGS[packing](lines.join('\n')));
  }),
);

test.for(Object.keys(DECLARED_FORMS))('lines in a declared %s format, in any wrapper', (form) =>
  check(12, requests, oneOf(WRAPPERS), (all, wrapper) => {
    const [logFormat, write] = DECLARED_FORMS[form];
    return expectSame(all, all.map(write).map(WRAPPERS[wrapper]).join('\n'), logFormat);
  }),
);

test.for(Object.keys(W3C_FORMS))('%s in the W3C format, with shuffled fields', (form) =>
  check(6, requests, order, (all, ranks) => {
    const [delimiter, write] = W3C_FORMS[form];
    const records = all.map((one) => rearranged(write(one), ranks));
    const lines = records.map((record) => Object.values(record).join(delimiter));
    return expectSame(all, ['#Version: 1.0', `#Fields: ${Object.keys(records[0]).join(' ')}`, ...lines].join('\n'));
  }),
);

describe.for(Object.keys(RECORD_FORMS))('%s records', (form) => {
  const write = RECORD_FORMS[form];

  test('with shuffled fields, in every container', async () => {
    for (const container of Object.values(CONTAINERS)) {
      await check(2, requests, order, oneOf(PACKINGS), (all, ranks, packing) =>
        expectSame(all, PACKINGS[packing](container(all.map((one) => rearranged(write(one), ranks))))),
      );
    }
  });

  test('as wrapped lines', () =>
    check(4, requests, oneOf(WRAPPERS), (all, wrapper) =>
      expectSame(all, all.map((one) => WRAPPERS[wrapper](JSON.stringify(write(one)))).join('\n')),
    ));

  test('with renamed fields, give the same demand or a refusal that names the setting', () => {
    const picks = fc.array(fc.nat(3), { minLength: 24, maxLength: 24 });
    return check(25, requests, order, picks, oneOf(CONTAINERS), async (all, ranks, pick, container) => {
      const names = [];
      const rename = (name) => {
        if (!names.includes(name)) names.push(name);
        const at = names.indexOf(name);
        return pick[at] === 0 ? `field_${at}` : name;
      };
      const log = CONTAINERS[container](all.map((one) => rearranged(write(one), ranks, rename)));
      await expectSame(all, log).catch((error) => {
        if (error.name !== 'UserError') throw error;
        expect(error.message).toContain('traffic.logFormat');
      });
    });
  });
});
