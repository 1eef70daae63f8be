/** The Linode API as a price feed. It needs no credentials. */

import { downloadJson, endpointFrom } from '../common/download.js';
import type { FeedContext, PriceFeed } from '../common/feed.js';
import { asError, orWithdrawn, quoteEach } from '../common/feed.js';
import type { LinodeProduct } from './replies.js';
import { productId, productsPage, quoteLinode } from './replies.js';

const LISTS = ['linode/types', 'volumes/types', 'network-transfer/prices'];
const PAGE_LIMIT = 20;

async function fetchProducts(context: FeedContext): Promise<LinodeProduct[]> {
  const endpoint = endpointFrom('EDGEPLAN_LINODE_PRICES_ENDPOINT') ?? 'https://api.linode.com';
  context.onProgress("Reading Linode's prices");
  const products: LinodeProduct[] = [];
  for (const list of LISTS) {
    for (let page = 1, pages = 1; page <= pages; page++) {
      const reply = await downloadJson(`${endpoint}/v4/${list}?page=${page}`, productsPage, context);
      products.push(...reply.data);
      pages = reply.pages;
      if (pages > PAGE_LIMIT) throw new Error(`Linode's ${list} has too many pages`);
    }
  }
  return products;
}

export const linodeFeed: PriceFeed = {
  source: { title: 'Linode API', url: 'https://api.linode.com/v4/linode/types' },

  async live(keys, prices, context) {
    const products = await fetchProducts(context).catch(asError);
    return quoteEach(keys, products, (key, found) => orWithdrawn(key, prices, () => quoteLinode(key, found)));
  },

  saved(keys) {
    const products: LinodeProduct[] = [];
    const dates = new Map<string, string>();
    return {
      async read({ json, savedOn }) {
        const reply = await json();
        if (!Object(reply).data) return false;
        for (const product of productsPage.parse(reply).data) {
          products.push(product);
          dates.set(product.id, savedOn);
        }
        return true;
      },
      quotes: () =>
        quoteEach(keys, products, (key) => ({ ...quoteLinode(key, products), date: dates.get(productId(key)) })),
    };
  },
};
