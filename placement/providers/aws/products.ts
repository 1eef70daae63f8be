/** Reads the three forms of the AWS Price List into one: bulk JSON, bulk CSV, and the query API's documents. */
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { parse as parseCsv } from 'csv-parse';
import { z } from 'zod';
import { JsonReader } from './json-reader.js';

export interface AwsListing {
  /** Such as AmazonS3. Two offers can hold products that look alike. */
  offer: string;
  sku: string;
  /** The product's attributes, and its `productFamily`. */
  attributes: Record<string, string | undefined>;
}

export interface AwsProduct extends AwsListing {
  date: string;
  /** Its on-demand prices, in no order. */
  dimensions: { beginRange?: string; unit: string; pricePerUnit: Record<string, string> }[];
}

export type ProductFilter = (listing: AwsListing) => boolean;

const product = z.object({
  sku: z.string(),
  productFamily: z.string().optional(),
  // Checked only for being a record: an offer has millions of attributes, and a selector compares them as strings.
  attributes: z.custom<AwsListing['attributes']>((value) => typeof value === 'object' && value !== null),
});

const onDemandTerms = z.record(
  z.string(),
  z.object({
    priceDimensions: z.record(
      z.string(),
      z.object({ beginRange: z.string().optional(), unit: z.string(), pricePerUnit: z.record(z.string(), z.string()) }),
    ),
  }),
);

const publicationDate = z.iso.datetime().transform((time) => time.slice(0, 10));

function listingOf(offer: string, { sku, productFamily, attributes }: z.infer<typeof product>): AwsListing {
  return { offer, sku, attributes: Object.assign(attributes, { productFamily }) };
}

function dimensionsOf(terms: z.infer<typeof onDemandTerms>): AwsProduct['dimensions'] {
  return Object.values(terms).flatMap(({ priceDimensions }) => Object.values(priceDimensions));
}

/** A document of GetProducts, which is a JSON string on the wire. */
export function readProductDocument(document: unknown): AwsProduct {
  const parsed = z
    .object({
      product,
      serviceCode: z.string(),
      publicationDate,
      terms: z.object({ OnDemand: onDemandTerms.default({}) }),
    })
    .parse(typeof document === 'string' ? JSON.parse(document) : document);
  const listing = listingOf(parsed.serviceCode, parsed.product);
  return { ...listing, date: parsed.publicationDate, dimensions: dimensionsOf(parsed.terms.OnDemand) };
}

async function readOnDemandTerms(reader: JsonReader, kept: Map<string, AwsProduct>): Promise<void> {
  for await (const termType of reader.keys()) {
    if (termType !== 'OnDemand') {
      await reader.skip();
      continue;
    }
    for await (const sku of reader.keys()) {
      const wanted = kept.get(sku);
      if (wanted) wanted.dimensions = dimensionsOf(onDemandTerms.parse(await reader.value()));
      else await reader.skip();
    }
    return;
  }
}

/** Holds only the products that `keep` accepts, and stops reading before the reserved terms, most of an EC2 offer. */
export async function readOfferJson(chunks: AsyncIterable<Uint8Array>, keep: ProductFilter): Promise<AwsProduct[]> {
  const reader = new JsonReader(chunks);
  const kept = new Map<string, AwsProduct>();
  let [offer, date, hasProducts] = ['', '', false];
  try {
    for await (const key of reader.keys()) {
      if (key === 'offerCode') offer = z.string().parse(await reader.value());
      else if (key === 'publicationDate') date = publicationDate.parse(await reader.value());
      else if (key === 'products' && offer) {
        hasProducts = true;
        for await (const _ of reader.keys()) {
          const listing = listingOf(offer, product.parse(await reader.value()));
          if (keep(listing)) kept.set(listing.sku, { ...listing, date, dimensions: [] });
        }
      } else if (key === 'terms' && hasProducts && date) {
        await readOnDemandTerms(reader, kept);
        return [...kept.values()].map((found) => ({ ...found, date }));
      } else await reader.skip();
    }
    throw new SyntaxError('not an offer file: it needs offerCode, publicationDate and products, and then terms');
  } finally {
    await reader.close();
  }
}

/** The CSV form heads its columns in prose, such as "Pre Installed S/W". */
const CSV_ATTRIBUTES = new Map(
  [
    ...['productFamily', 'usagetype', 'operation', 'regionCode', 'locationType', 'volumeType', 'volumeApiName'],
    ...[
      'instanceType',
      'operatingSystem',
      'tenancy',
      'preInstalledSw',
      'capacitystatus',
      'licenseModel',
      'marketoption',
    ],
    ...['transferType', 'fromRegionCode', 'toRegionCode', 'fromLocationType', 'toLocationType', 'toLocation'],
  ].map((name) => [name.toLowerCase(), name]),
);

/** Lines of a name and a value come first, then the header, then a row for each tier of each term. */
export async function readOfferCsv(chunks: AsyncIterable<Uint8Array>, keep: ProductFilter): Promise<AwsProduct[]> {
  const kept = new Map<string, AwsProduct>();
  const about = new Map<string, string>();
  let columns: string[] | undefined;
  const columnName = (heading: string): string =>
    CSV_ATTRIBUTES.get(heading.toLowerCase().replace(/[^a-z]/g, '')) ?? heading;

  const parser = parseCsv({ bom: true, relaxColumnCount: true, skipEmptyLines: true });
  await pipeline(Readable.from(chunks), parser, async (rows: AsyncIterable<string[]>) => {
    for await (const cells of rows) {
      if (!columns) {
        if (cells[0] === 'SKU') columns = cells.map(columnName);
        else about.set(cells[0], cells[1]);
        continue;
      }
      if (cells.length !== columns.length) throw new SyntaxError(`the row of SKU ${cells[0]} is cut short`);
      const row = Object.fromEntries(columns.map((name, index) => [name, cells[index]]));
      const listing = { offer: about.get('OfferCode') ?? '', sku: row.SKU, attributes: row };
      if (row.TermType !== 'OnDemand' || !keep(listing)) continue;
      const date = publicationDate.parse(about.get('Publication Date'));
      const found = kept.get(row.SKU) ?? { ...listing, date, dimensions: [] };
      const pricePerUnit = { [row.Currency]: row.PricePerUnit };
      found.dimensions.push({ beginRange: row.StartingRange, unit: row.Unit, pricePerUnit });
      kept.set(row.SKU, found);
    }
  });
  if (!columns) throw new SyntaxError('not an offer file: it has no header that starts with SKU');
  return [...kept.values()];
}
