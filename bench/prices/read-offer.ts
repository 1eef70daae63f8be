/** `read-offer.js READER URL` finds one price in an offer, in a process of its own so that its peak memory is its own. */
import { JSONParser } from '@streamparser/json';
import { readOfferJson } from '../../placement/providers/aws/products.js';
import { type AwsSelector, awsSelector, quoteAws, selects } from '../../placement/providers/aws/selectors.js';
import { download } from '../../placement/providers/common/download.js';
import { WANTED } from './offer-file.js';

type Product = { sku: string; attributes: Record<string, string> };
type Terms = Record<string, { priceDimensions: Record<string, { pricePerUnit: { USD: string } }> }>;

const isWanted = ({ attributes }: Product): boolean => attributes.instanceType === WANTED.instanceType;
const priceIn = (terms: Terms): number =>
  Number(Object.values(Object.values(terms)[0].priceDimensions)[0].pricePerUnit.USD);

const READERS: Record<string, (url: string) => Promise<number>> = {
  async edgeplan(url) {
    const selector = awsSelector({ scope: 'aws:us-east-1', item: 'vm', detail: WANTED.instanceType }) as AwsSelector;
    const products = await download(
      url,
      (chunks) => readOfferJson(chunks, (listing) => selects(selector, listing)),
      {},
    );
    return quoteAws(selector, products).tiers[0].usd;
  },

  async streamparser(url) {
    const parser = new JSONParser({ paths: ['$.products.*', '$.terms.*.*'], keepStack: false });
    let sku: string | undefined;
    let usd: number | undefined;
    parser.onValue = ({ value, key, stack }) => {
      if (stack.length === 2 && isWanted(value as Product)) sku = String(key);
      else if (key === sku && stack[2]?.key === 'OnDemand') usd = priceIn(value as Terms);
    };
    for await (const chunk of (await fetch(url)).body as AsyncIterable<Uint8Array>) {
      parser.write(chunk);
      if (usd !== undefined) return usd;
    }
    return Number.NaN;
  },

  async whole(url) {
    const offer: { products: Record<string, Product>; terms: { OnDemand: Record<string, Terms> } } = await (
      await fetch(url)
    ).json();
    return priceIn(offer.terms.OnDemand[Object.values(offer.products).filter(isWanted)[0].sku]);
  },
};

const [reader, url] = process.argv.slice(2);
const startedMs = performance.now();
const usd = await READERS[reader](url);
const seconds = (performance.now() - startedMs) / 1000;
console.log(JSON.stringify({ usd, seconds, peakMB: (process.resourceUsage().maxRSS * 1024) / 1e6 }));
