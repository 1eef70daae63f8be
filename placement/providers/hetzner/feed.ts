/** The Hetzner Cloud API as a price feed. */

import type { z } from 'zod';
import { messageOf } from '../../../base/errors.js';
import type { PriceKey } from '../../tariff/price-key.js';
import { entryName } from '../../tariff/price-key.js';
import { downloadJson, endpointFrom } from '../common/download.js';
import type { FeedContext, PriceFeed } from '../common/feed.js';
import { asError, orWithdrawn, quoteEach } from '../common/feed.js';
import type { Pricing, ServerType } from './replies.js';
import { pricingReply, quoteHetzner, serverTypesPage } from './replies.js';

const TOKEN_VARIABLE = 'HCLOUD_TOKEN';
const PAGE_LIMIT = 50;

async function fetchPrices(context: FeedContext): Promise<{ types: ServerType[]; pricing: Pricing }> {
  const token = process.env[TOKEN_VARIABLE]?.trim();
  // fetch would quote an unusable header, and so the token, in its error.
  if (!token || !/^[\x21-\x7e]+$/.test(token)) {
    throw new Error(`Hetzner's prices need an API token in ${TOKEN_VARIABLE}; one that may only read will do`);
  }
  const endpoint = endpointFrom('EDGEPLAN_HETZNER_PRICES_ENDPOINT') ?? 'https://api.hetzner.cloud';
  // A redirect would carry the token to another host.
  const request: RequestInit = { headers: { authorization: `Bearer ${token}` }, redirect: 'manual' };
  const get = <T>(path: string, schema: z.ZodType<T>): Promise<T> =>
    downloadJson(`${endpoint}/v1/${path}`, schema, context, request).catch((error: unknown) => {
      // A server or a proxy may quote the token that it refuses.
      throw new Error(messageOf(error).replaceAll(token, `$${TOKEN_VARIABLE}`));
    });
  context.onProgress("Reading Hetzner's prices");
  const { pricing } = await get('pricing', pricingReply);
  const types: ServerType[] = [];
  for (let page = 1; page <= PAGE_LIMIT; page++) {
    const reply = await get(`server_types?per_page=50&page=${page}`, serverTypesPage);
    types.push(...reply.server_types);
    if (!reply.meta?.pagination.next_page) return { types, pricing };
  }
  throw new Error("the pages of Hetzner's server types do not end");
}

/** Hetzner often replaces its types, so those that the snapshot lacks are read too. */
function withNewTypes(keys: PriceKey[], types: ServerType[]): PriceKey[] {
  const known = new Set(keys.map(entryName));
  const scopes = new Set(keys.map(({ scope }) => scope));
  const listed = types.flatMap(({ name, locations }) =>
    locations.map(({ name: location }): PriceKey => ({ scope: `hetzner:${location}`, item: 'vm', detail: name })),
  );
  return [...keys, ...listed.filter((key) => scopes.has(key.scope) && !known.has(entryName(key)))];
}

export const hetznerFeed: PriceFeed = {
  source: { title: 'Hetzner Cloud API', url: 'https://api.hetzner.cloud/v1/pricing' },

  async live(keys, prices, context) {
    const reply = await fetchPrices(context).catch(asError);
    const wanted = reply instanceof Error ? keys : withNewTypes(keys, reply.types);
    return quoteEach(wanted, reply, (key, { types, pricing }) =>
      orWithdrawn(key, prices, () => quoteHetzner(key, types, pricing)),
    );
  },

  saved(keys) {
    const types: ServerType[] = [];
    let pricing: Pricing | undefined;
    let date: string | undefined;
    return {
      async read({ json, savedOn }) {
        const reply: { pricing?: unknown; server_types?: unknown } = Object(await json());
        if (reply.pricing) [pricing, date] = [pricingReply.parse(reply).pricing, savedOn];
        else if (reply.server_types) types.push(...serverTypesPage.parse(reply).server_types);
        else return false;
        return true;
      },
      quotes: () =>
        quoteEach(pricing || types.length > 0 ? withNewTypes(keys, types) : [], types, (key) => ({
          ...quoteHetzner(key, types, pricing),
          date,
        })),
    };
  },
};
