/** The readers and selectors on real replies of the providers' APIs. */

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { productsIn } from '../../placement/providers/aws/feed.js';
import { bulkFiles } from '../../placement/providers/aws/fetch.js';
import { awsSelector, quoteAws, quoteAwsProduct } from '../../placement/providers/aws/selectors.js';
import { GcpCatalog } from '../../placement/providers/gcp/selectors.js';
import { skuPage, skuPrice } from '../../placement/providers/gcp/skus.js';
import { refreshPrices } from '../../placement/refresh/refresh.js';
import { openSavedFile, savedQuotes } from '../../placement/refresh/saved-files.js';
import { refreshableKeys } from '../../placement/refresh/scope.js';
import { entryName } from '../../placement/tariff/price-key.js';
import { parseTextSkus } from '../../scripts/prices/text-proto.js';
import { sharedPath } from '../support/files.js';
import { faults, startPriceServer } from './support/price-server.js';
import { bundled, pricesOf, project, startsOf } from './support/project.js';

const native = (context, file) => sharedPath(context, 'prices/native', file);
async function records(context, file) {
  const saved = await openSavedFile(native(context, file));
  return file.startsWith('aws/')
    ? { products: await productsIn(saved, () => true) }
    : skuPage.parse(await saved.json());
}

/** Every price that the selectors find in a file, by name. */
async function pricesIn(context, file) {
  const quotes = await savedQuotes(refreshableKeys(bundled), bundled, [native(context, file)]);
  return Object.fromEntries([...quotes].map(([key, quote]) => [entryName(key), quote.message ?? pricesOf(quote)]));
}

test.for([
  [
    'aws/offers/AmazonS3-us-east-1.json',
    {
      'aws:us-east-1 storage': [0.023, 0.022, 0.021],
      'aws:us-east-1 put': [0.000005],
      'aws:us-east-1 get': [0.0000004],
    },
  ],
  ['aws/offers/AWSDataTransfer-us-east-1.json', { 'aws:us-east-1 egress': [0.09, 0.085, 0.07, 0.05] }],
  ['aws/offers/AWSDataTransfer-eu-central-1.json', { 'aws:eu-central-1 egress': [0.09, 0.085, 0.07, 0.05] }],
  ['aws/offers/AmazonEC2-us-east-2-gp3.json', { 'aws:us-east-2 disk': [0.08] }],
  ['aws/getproducts/ec2-t3.medium-us-east-1.json', { 'aws:us-east-1 vm t3.medium': [0.0416] }],
  [
    'aws/getproducts/ebs-and-ipv4.json',
    {
      'aws:us-east-1 disk': [0.08],
      'aws:eu-west-1 disk': [0.088],
      'aws:us-east-1 ip': [0.005],
      'aws:eu-west-1 ip': [0.005],
    },
  ],
])('%s gives these prices and no look-alike', async ([file, expected], context) => {
  expect(await pricesIn(context, file)).toEqual(expected);
});

test('an instance type is told from its $0 Capacity Block', async (context) => {
  const { products } = await records(context, 'aws/offers/AmazonEC2-us-east-1-p4d.json');
  const selector = awsSelector({ scope: 'aws:us-east-1', item: 'vm', detail: 'p4d.24xlarge' });
  expect(products).toHaveLength(2);
  expect(quoteAws(selector, products)).toEqual({ tiers: [{ from: 0, usd: 32.7726 }], date: '2024-05-28' });
});

test('the rows of a CSV offer become tiers', async (context) => {
  const { products } = await records(context, 'aws/offers/csv-layout-comprehend-ap-south-1.csv');
  expect(products[0]).toMatchObject({
    offer: 'comprehend',
    attributes: { regionCode: 'ap-south-1', usagetype: 'APS3-DetectPiiEntities' },
  });
  const quote = quoteAwsProduct(products[0], 'Unit');
  expect([startsOf(quote).slice(0, 3), pricesOf(quote).slice(0, 2)]).toEqual([
    [0, 1e7, 5e7],
    [0.0001, 0.00005],
  ]);
});

test("AWS's two indexes lead to a region's versioned file", async (context) => {
  const server = await startPriceServer();
  const serve = (file) => (response) => response.end(readFileSync(native(context, `aws/offers/${file}`)));
  native(context, 'aws/offers');
  server.fail(/aws\/index.json/, serve('index.json'));
  server.fail(/AmazonEC2\/current\/region_index.json/, serve('AmazonEC2-region_index.json'));
  server.fail(/AmazonEC2\/20250523232744\/us-east-2\/index.json/, serve('AmazonEC2-us-east-2-gp3.json'));
  const selector = awsSelector({ scope: 'aws:us-east-2', item: 'disk', detail: '' });
  const products = await bulkFiles({})('AmazonEC2', 'us-east-2', [selector]);
  expect(quoteAws(selector, products).date).toBe('2023-03-22');
});

test('a whole Cloud Storage catalog gives one price for each thing that it sells', async (context) => {
  const prices = await pricesIn(context, 'gcp/cloud-storage-skus-2020-09.json');
  expect(Object.values(prices).filter((price) => typeof price === 'string')).toEqual([]);
  expect(Object.keys(prices).filter((name) => name.endsWith(' storage'))).toHaveLength(24);
  expect(prices).toMatchObject({
    'gcp:us-east1 storage': [0.02],
    'gcp:us-west4 storage': [0.023],
    'gcp:southamerica-east1 storage': [0.035],
    'gcp:us-east1 put': [0.000005],
    'gcp:us-east1 get': [0.0000004],
    'gcp:cloud-storage egress worldwide': [0.12, 0.11, 0.08],
    'gcp:cloud-storage egress asia': [0.12, 0.11, 0.08],
    'gcp:cloud-storage egress china': [0.23, 0.22, 0.2],
    'gcp:cloud-storage egress oceania': [0.19, 0.18, 0.15],
    'gcp:cloud-storage transfer europe to europe': [0.01],
    'gcp:cloud-storage transfer europe to north-america': [0.12, 0.11, 0.08],
  });
});

test("a VM's hour is its cores and its memory", async (context) => {
  const { skus } = await records(context, 'gcp/compute-skus-a2-2023-03.json');
  const quote = new GcpCatalog(skus).vmHour('us-east1', { name: 'a2-highgpu-1g', vcpus: 12, memoryGiB: 85 });
  expect(quote.tiers[0].usd).toBeCloseTo(12 * 0.031611 + 85 * 0.004237, 10);
});

test('Standard Tier is read from protobuf text, where zero fields are left out', (context) => {
  const skus = parseTextSkus(readFileSync(native(context, 'gcp/compute-skus-standard-tier-2024-04.txtpb'), 'utf8'));
  const quote = new GcpCatalog(skus).quote({ scope: 'gcp:europe-north1', item: 'egress', detail: 'standard' }, bundled);
  expect([startsOf(quote), pricesOf(quote)]).toEqual([
    [0, 10_240, 153_600],
    [0.085, 0.065, 0.045],
  ]);
});

test.for([
  ['compute-skus-a2-2023-03.json', 'h', [2.933908]],
  ['compute-sku-vpn-egress-2021-11.json', 'GiBy', [0.12, 0.11, 0.08]],
  ['compute-skus-images-2026-08.json', 'GiBy.mo', [0.058]],
  ['kubernetes-engine-skus-2025-08.json', 'GiBy.h', [0.0028785]],
])('%s is read, and nothing in it is taken for one of our prices', async ([file, unit, prices], context) => {
  const [first] = (await records(context, `gcp/${file}`)).skus.map(skuPrice);
  expect([first.unit, pricesOf(first)]).toEqual([unit, prices]);
  expect(await pricesIn(context, `gcp/${file}`)).toEqual({});
});

test("Google's refusal of a key is passed on, and not tried again", async (context) => {
  const body = JSON.parse(readFileSync(native(context, 'gcp/error-invalid-api-key.json'), 'utf8'));
  const server = await startPriceServer();
  server.fail(/skus/, faults.status(400, body));
  await expect(refreshPrices((await project()).loaded)).rejects.toThrow('HTTP 400: API key not valid');
  expect(server.requests).toHaveLength(1);
});
