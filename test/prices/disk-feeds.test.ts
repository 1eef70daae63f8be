import { existsSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { loadPriceBook } from '../../placement/prices/load.js';
import { refreshPrices } from '../../placement/refresh/refresh.js';
import { edgeplan } from '../support/cli.js';
import { sharedPath } from '../support/files.js';
import {
  hetznerPricing,
  startDiskFeeds,
  syntheticHetznerTypes,
  syntheticLinodeLists,
  TOKEN,
} from './support/disk-feeds.js';
import { startPriceServer } from './support/price-server.js';
import { pricesOf, project } from './support/project.js';

const only = (...include) => ({ providers: [...new Set(include.map((id) => id.split(':')[0]))], regions: { include } });
const HETZNER = only('hetzner:fsn1');
const LINODE = only('linode:us-east', 'linode:id-cgk');

const monthly = (rate) => Number((730 * pricesOf(rate)[0]).toFixed(6));
const monthlyByType = (types) => Object.fromEntries(types.map(({ name, hour }) => [name, monthly(hour)]));
const egressUsd = (book, id) => pricesOf(book.egressGiB(id, 'premium', 'US'))[0];
const volumeUsd = (book, id) => pricesOf(book.region(id).contentDisk.volume.giBMonth)[0];

/** Refreshes live, or from `saved`, which are replies by file name. */
async function refreshed(config, saved) {
  const texts = Object.entries(saved ?? {}).map(([name, reply]) => [name, JSON.stringify(reply)]);
  const { loaded, folder, pin } = await project(config, Object.fromEntries(texts));
  const files = saved && texts.map(([name]) => join(folder, name));
  await refreshPrices(loaded, { files, retryDelayMs: 1 }).catch((error) => {
    expect(existsSync(pin)).toBe(false);
    throw error;
  });
  return loadPriceBook(loaded);
}

describe.each(['live', 'saved'])('%s replies', (how) => {
  async function hetzner(types, pricing = hetznerPricing(types)) {
    if (how === 'saved')
      return refreshed(HETZNER, { 'types.json': { server_types: types }, 'pricing.json': { pricing } });
    await startDiskFeeds({ types, pricing });
    return refreshed(HETZNER);
  }

  async function linode(lists) {
    if (how === 'saved')
      return refreshed(LINODE, Object.fromEntries(Object.values(lists).map((data, at) => [`${at}.json`, { data }])));
    await startDiskFeeds({ lists });
    return refreshed(LINODE);
  }

  const recorded = (context, name) =>
    JSON.parse(readFileSync(sharedPath(context, 'prices', 'offers', `${name}.json`), 'utf8'));

  test("Hetzner's prices are read before tax, with new types, and none that is retired or sold out is offered", async () => {
    const book = await hetzner(syntheticHetznerTypes());
    const { vmTypes, addressHour } = book.region('hetzner:fsn1');
    expect(monthlyByType(book.allVmTypes('hetzner:fsn1'))).toMatchObject({ cpx11: 1, cx23: 2, cpx22: 21.9 });
    expect(vmTypes.filter(({ name }) => ['cpx11', 'cx23'].includes(name))).toEqual([]);
    expect(vmTypes.find(({ name }) => name === 'cpx99')).toMatchObject({ diskGiB: 74, includedGiB: 20_480, vcpus: 1 });
    expect([monthly(addressHour), volumeUsd(book, 'hetzner:fsn1'), egressUsd(book, 'hetzner:fsn1')]).toEqual([
      0.73, 0.07, 0.002,
    ]);
    expect(book.region('hetzner:fsn1').contentDisk.volume.giBMonth.estimated).toBeUndefined();
  });

  test('euros are refused', async () => {
    const types = syntheticHetznerTypes();
    await expect(hetzner(types, hetznerPricing(types, 'EUR'))).rejects.toThrow('priced in EUR, not USD');
  });

  test('the recorded types, in euros, give no amount to an account in dollars', async (context) => {
    const types = recorded(context, 'hetzner-server-types-2026-08').server_types;
    await expect(hetzner(types, hetznerPricing(types, 'EUR'))).rejects.toThrow('priced in EUR, not USD');
    const inDollars = JSON.parse(JSON.stringify(types), (key, value) => (key === 'net' ? `${2 * value}` : value));
    const book = await hetzner(types, hetznerPricing(inDollars));
    // The recording has 5.49 and 1.00 euros.
    const cpx11 = book.allVmTypes('hetzner:fsn1').find(({ name }) => name === 'cpx11');
    expect([monthly(cpx11.hour), cpx11.unavailable, egressUsd(book, 'hetzner:fsn1')]).toEqual([10.98, true, 2 / 1024]);
    expect(book.region('hetzner:fsn1').vmTypes.map(({ name }) => name)).toContain('cx23');
  });

  test("Linode's prices are read by region, and a type with a successor is not offered", async () => {
    const book = await linode(syntheticLinodeLists());
    const [newark, jakarta] = LINODE.regions.include.map((id) => monthlyByType(book.region(id).vmTypes));
    expect([newark['g6-nanode-1'], newark['g6-standard-1'], jakarta['g6-standard-1']]).toEqual([undefined, 14.6, 21.9]);
    expect([volumeUsd(book, 'linode:us-east'), egressUsd(book, 'linode:us-east')]).toEqual([0.11, 0.01073741824]);
  });

  test('a Linode type with no monthly cap is priced by the hour', async () => {
    const lists = syntheticLinodeLists();
    lists['linode/types'][2].price = { hourly: 0.01, monthly: null };
    expect(monthlyByType((await linode(lists)).region('linode:us-east').vmTypes)['g6-standard-2']).toBe(7.3);
  });

  test("Linode's recorded replies give its published prices", async (context) => {
    const book = await linode({
      'linode/types': recorded(context, 'linode-types-2024-07').data,
      'volumes/types': recorded(context, 'linode-volume-types-2024-09').data,
      'network-transfer/prices': recorded(context, 'linode-network-transfer-prices-2024-09').data,
    });
    const [nanode] = book.region('linode:id-cgk').vmTypes;
    expect(nanode).toMatchObject({ diskGiB: 25, sustainedMbps: 1000, includedGiB: expect.closeTo(931.32, 2) });
    expect(nanode.hour.source).toMatch(/^linode-api-\d{4}/);
    expect([monthly(nanode.hour), volumeUsd(book, 'linode:id-cgk'), egressUsd(book, 'linode:id-cgk')]).toEqual([
      6, 0.12, 0.01610612736,
    ]);
  });

  test('a price of zero is refused', async () => {
    const types = syntheticHetznerTypes();
    types[2].prices[0].price_monthly.net = '0.0000';
    await expect(hetzner(types)).rejects.toThrow('cpx22 has no price above $0');
    const lists = syntheticLinodeLists();
    lists['network-transfer/prices'][1].price.hourly = 0;
    await expect(linode(lists)).rejects.toThrow('network_transfer has no price above $0');
  });

  test('an empty list is refused, and does not withdraw every type', async () => {
    await expect(hetzner([], hetznerPricing(syntheticHetznerTypes()))).rejects.toThrow('not in the expected form');
    await expect(linode({ ...syntheticLinodeLists(), 'linode/types': [] })).rejects.toThrow('not in the expected form');
  });
});

test('every page is read, a type on none of them is withdrawn, and only Hetzner gets the token', async () => {
  const requests = await startDiskFeeds();
  const book = await refreshed(only('hetzner:fsn1', 'linode:us-east'));
  const offered = (id) => book.allVmTypes(id).flatMap(({ name, unavailable }) => (unavailable ? [] : name));
  expect(offered('hetzner:fsn1')).toEqual(['cpx22', 'cpx32', 'cpx99']);
  expect(offered('linode:us-east')).toEqual(['g6-standard-1', 'g6-standard-2', 'g6-standard-4', 'g6-standard-6']);
  for (const { url, headers } of requests) expect('authorization' in headers, url).toBe(url.startsWith('/v1/'));
});

test.each([
  ['missing', '', 'need an API token in HCLOUD_TOKEN'],
  ['not fit for a header', `${TOKEN}\nsecret`, 'need an API token in HCLOUD_TOKEN'],
  ['refused and quoted by the server', `${TOKEN}-secret`, 'HTTP 401: unable to authenticate'],
])('a token that is %s is explained and never shown', async (_, token, problem) => {
  await startDiskFeeds();
  vi.stubEnv('HCLOUD_TOKEN', token);
  const { message } = await refreshed(HETZNER).catch((error) => error);
  expect(message).toContain(problem);
  expect(message).not.toMatch(/secret|made-up/);
});

test('with a euro account, the message says how to refresh the other providers, and that works', async () => {
  await startPriceServer();
  await startDiskFeeds({ pricing: hetznerPricing(syntheticHetznerTypes(), 'EUR') });
  const { loaded, folder: cwd } = await project(only('aws:us-east-1', 'hetzner:fsn1'));
  const failed = await edgeplan(['prices', 'refresh'], { cwd });
  expect(failed.code).toBe(1);
  const [, flag] = /To refresh aws anyway, pass (\S+)/.exec(failed.stderr);
  expect((await edgeplan(['prices', 'refresh', flag], { cwd })).code).toBe(0);
  const book = await loadPriceBook(loaded);
  expect(book.region('aws:us-east-1').addressHour.source).toMatch(/^aws-api-/);
  expect(book.region('hetzner:fsn1').addressHour.source).toBe('hetzner-servers');
});

test('saved server types alone are refused, since they name no currency', async () => {
  const saved = { 'types.json': { server_types: syntheticHetznerTypes() } };
  await expect(refreshed(HETZNER, saved)).rejects.toThrow('add the reply of GET /v1/pricing');
});

test('a saved reply with no date of its own is as old as its file', async () => {
  const volumes = JSON.stringify({ data: syntheticLinodeLists()['volumes/types'] });
  const { loaded, folder: cwd } = await project(LINODE, { 'volumes.json': volumes });
  const savedOn = new Date('2025-03-04T12:00:00Z');
  utimesSync(join(cwd, 'volumes.json'), savedOn, savedOn);
  expect((await edgeplan(['prices', 'refresh', '--from', 'volumes.json'], { cwd })).code).toBe(0);
  const book = await loadPriceBook(loaded);
  expect(book.sources[book.region('linode:us-east').contentDisk.volume.giBMonth.source].date).toBe('2025-03-04');
});
