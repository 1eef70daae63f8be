/** Gets the products that some selectors want, from the Price List's bulk files or from its query API. */
import { z } from 'zod';
import { describeFailure, download, downloadJson, endpointFrom, type Patience, RETRIES } from '../common/download.js';
import { type AwsProduct, readOfferJson, readProductDocument } from './products.js';
import { type AwsSelector, selects } from './selectors.js';

const ENDPOINT_VARIABLE = 'EDGEPLAN_AWS_PRICES_ENDPOINT';

/** The selectors all have this offer and region. */
export type FetchProducts = (
  offer: string,
  region: string | undefined,
  selectors: AwsSelector[],
) => Promise<AwsProduct[]>;

const path = z.string().startsWith('/');
const offerIndex = z.object({
  offers: z.record(
    z.string(),
    z.object({ currentVersionUrl: path.optional(), currentRegionIndexUrl: path.optional() }),
  ),
});
const regionIndex = z.object({ regions: z.record(z.string(), z.object({ currentVersionUrl: path })) });

export function bulkFiles(patience: Patience): FetchProducts {
  const endpoint = endpointFrom(ENDPOINT_VARIABLE) ?? 'https://pricing.us-east-1.amazonaws.com';
  const indexes = new Map<string, Promise<unknown>>();

  /** Each index is read once, so every region's file is of one version, and a dead server is waited for once. */
  function index<T>(indexPath: string, schema: z.ZodType<T>): Promise<T> {
    if (!indexes.has(indexPath)) indexes.set(indexPath, downloadJson(endpoint + indexPath, schema, patience));
    return indexes.get(indexPath) as Promise<T>;
  }

  async function offerPath(offer: string, region: string | undefined): Promise<string | undefined> {
    const listed = (await index('/offers/v1.0/aws/index.json', offerIndex)).offers[offer];
    if (!region) return listed?.currentVersionUrl;
    if (!listed?.currentRegionIndexUrl) return undefined;
    return (await index(listed.currentRegionIndexUrl, regionIndex)).regions[region]?.currentVersionUrl;
  }

  return async (offer, region, selectors) => {
    const file = await offerPath(offer, region);
    if (!file) throw new Error(`the Price List has no ${offer} file${region ? ` for ${region}` : ''}`);
    const read = (chunks: AsyncIterable<Uint8Array>): Promise<AwsProduct[]> =>
      readOfferJson(chunks, (listing) => selectors.some((selector) => selects(selector, listing)));
    return download(endpoint + file, read, patience);
  };
}

export async function queryApi({ stallMs = 60_000 }: Patience): Promise<FetchProducts> {
  const { PricingClient, paginateGetProducts } = await import('@aws-sdk/client-pricing');
  const client = new PricingClient({
    // The endpoint's region has nothing to do with the regions that are priced.
    region: 'us-east-1',
    endpoint: endpointFrom(ENDPOINT_VARIABLE),
    // The API allows five calls a second; this mode slows down when it is throttled.
    retryMode: 'adaptive',
    maxAttempts: 2 * RETRIES,
    requestHandler: { connectionTimeout: stallMs, socketTimeout: stallMs },
  });

  return async (offer, _, selectors) => {
    // Without the destination, one query gets the transfer prices to every region.
    const filters = selectors.map(({ attributes: { toRegionCode: _, ...rest } }) => rest);
    const products = new Map<string, AwsProduct>();
    try {
      for (const attributes of new Map(filters.map((filter) => [JSON.stringify(filter), filter])).values()) {
        const Filters = Object.entries(attributes).map(([Field, Value]) => ({
          Type: 'TERM_MATCH' as const,
          Field,
          Value,
        }));
        const query = { ServiceCode: offer, FormatVersion: 'aws_v1', Filters };
        for await (const { PriceList = [] } of paginateGetProducts(
          { client, pageSize: 100, stopOnSameToken: true },
          query,
        )) {
          for (const product of PriceList.map(String).map(readProductDocument)) products.set(product.sku, product);
        }
      }
    } catch (error) {
      throw new Error(`GetProducts: ${describeFailure(error)}`);
    }
    return [...products.values()];
  };
}
