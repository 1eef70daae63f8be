import { Readable } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { JsonReader } from '../../placement/providers/aws/json-reader.js';
import { readOfferCsv, readOfferJson, readProductDocument } from '../../placement/providers/aws/products.js';
import { awsSelector, quoteAws } from '../../placement/providers/aws/selectors.js';
import { GcpCatalog } from '../../placement/providers/gcp/selectors.js';
import { skuPage } from '../../placement/providers/gcp/skus.js';
import { bundled, pricesOf } from './support/project.js';
import { awsProduct, gcpSku, offerFile } from './support/records.js';

function inChunks(text, size) {
  const bytes = Buffer.from(text);
  return Readable.from(
    Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) => bytes.subarray(at * size, (at + 1) * size)),
  );
}

const all = () => true;

test('the streaming reader agrees with JSON.parse wherever the chunks are cut', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'"\\{}[],: é€a\n') });
  const object = fc.dictionary(text, fc.jsonValue({ stringUnit: fc.constantFrom(...'"\\{}[],:é') }));
  const property = fc.asyncProperty(object, fc.integer({ min: 1, max: 20 }), fc.nat(2), async (value, size, indent) => {
    const json = JSON.stringify(value, null, indent);
    const reader = new JsonReader(inChunks(json, size));
    const read = [];
    for await (const key of reader.keys()) read.push([key, await (read.length % 2 ? reader.skip() : reader.value())]);
    expect(read).toEqual(
      Object.entries(JSON.parse(json)).map(([key, member], at) => [key, at % 2 ? undefined : member]),
    );
  });
  await fc.assert(property, { seed: 8 });
});

describe('AWS', () => {
  const attributes = { regionCode: 'eu-west-1', locationType: 'AWS Region', usagetype: 'EU-PublicIPv4:InUseAddress' };
  const address = (tiers, unit = 'Hrs', currency = 'USD') =>
    awsProduct('AmazonVPC', undefined, attributes, unit, tiers, currency);
  const selector = awsSelector({ scope: 'aws:eu-west-1', item: 'ip', detail: '' });
  const offer = JSON.stringify(offerFile('AmazonVPC', [address(0.005)]));
  const onDemandEnd = offer.indexOf(',"Reserved"');

  test('an offer that is cut anywhere in its on-demand terms, or before, is refused', async () => {
    for (let length = 0; length < onDemandEnd; length++) {
      await expect(readOfferJson(inChunks(offer.slice(0, length), 999), all)).rejects.toThrow('cut short');
    }
  });

  test('nothing after the on-demand terms is read', async () => {
    const chunks = inChunks(`${offer.slice(0, onDemandEnd)} this is never parsed`, 16);
    expect(pricesOf(quoteAws(selector, await readOfferJson(chunks, all)))).toEqual([0.005]);
    expect(chunks.destroyed).toBe(true);
  });

  test('a CSV offer gives the same price, without its reserved terms', async () => {
    const rows = [
      ['FormatVersion', 'v1.0'],
      ['Publication Date', '2026-11-02T10:00:00Z'],
      ['OfferCode', 'AmazonVPC'],
      [
        'SKU',
        'TermType',
        'StartingRange',
        'Unit',
        'PricePerUnit',
        'Currency',
        'Location Type',
        'usageType',
        'Region Code',
      ],
      ['A', 'OnDemand', '0', 'Hrs', '0.005', 'USD', 'AWS Region', 'EU-PublicIPv4:InUseAddress', 'eu-west-1'],
      ['A', 'Reserved', '0', 'Hrs', '0.001', 'USD', 'AWS Region', 'EU-PublicIPv4:InUseAddress', 'eu-west-1'],
    ];
    const products = await readOfferCsv(inChunks(rows.map((row) => `"${row.join('","')}"`).join('\r\n'), 50), all);
    expect(quoteAws(selector, products)).toEqual({ tiers: [{ from: 0, usd: 0.005 }], date: '2026-11-02' });
  });

  test.each([
    ['no match', [], 'not in the price list'],
    ['two matches', [address(0.005), address(0.001)], '2 SKUs match'],
    ['$0', [address(0)], 'no price above $0'],
    ['another currency', [address(0.04, 'Hrs', 'CNY')], 'CNY, not USD'],
    ['another unit', [address(3.65, 'Mo')], 'by "Mo", not by "Hrs"'],
    ['no number', [address(Number.NaN)], 'not a number'],
  ])('%s is no price', (_, documents, problem) => {
    expect(() => quoteAws(selector, documents.map(readProductDocument))).toThrow(problem);
  });
});

describe('Google', () => {
  const quote = (skus, item, detail = '') =>
    new GcpCatalog(skuPage.parse({ skus }).skus).quote({ scope: 'gcp:us-east1', item, detail }, bundled);
  const disk = (tiers, currency = 'USD') =>
    gcpSku('SSD', 'Balanced PD Capacity', ['us-west1', 'us-east1'], 'GiBy.mo', tiers, currency);
  const egress = (description, usd) => gcpSku('PremiumInternetEgress', description, ['us-east1'], 'GiBy', usd);

  test('a price is its units and nanos, after any free tier, in any of its regions, at its latest', () => {
    const sku = disk([
      [0, 0],
      [30, 2.05],
    ]);
    sku.pricingInfo.unshift(disk(9).pricingInfo[0]);
    expect(quote([sku], 'disk').tiers).toEqual([{ from: 0, usd: 2.05 }]);
  });

  test.each([
    ['two matches', [disk(0.1), disk(0.2)], '2 SKUs match'],
    ['another currency', [disk(327, 'IDR')], 'IDR, not USD'],
    [
      'a commitment',
      [{ ...disk(0.1), category: { resourceGroup: 'SSD', usageType: 'Commit1Yr' } }],
      'not in the price list',
    ],
  ])('%s is no price', (_, skus, problem) => {
    expect(() => quote(skus, 'disk')).toThrow(problem);
  });

  test('egress is found under its old name and its new one', () => {
    for (const name of ['Egress', 'Data Transfer Out']) {
      expect(
        pricesOf(quote([egress(`Network Internet ${name} from Americas to EMEA`, 0.12)], 'egress', 'europe')),
      ).toEqual([0.12]);
    }
  });

  test("a minor destination without a SKU takes Australia's rate as an estimate, but a major one is missing", () => {
    const skus = [egress('Network Internet Data Transfer Out from Americas to Australia', 0.19)];
    expect(quote(skus, 'egress', 'korea')).toMatchObject({
      tiers: [{ usd: 0.19 }],
      estimated: expect.stringContaining('Australia'),
    });
    expect(() => quote(skus, 'egress', 'europe')).toThrow('not in the price list');
  });
});
