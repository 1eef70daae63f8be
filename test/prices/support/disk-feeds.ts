/** A stand-in on loopback for Hetzner's and Linode's price APIs, and synthetic replies in the forms that they document. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished, vi } from 'vitest';

export const TOKEN = 'made-up-hetzner-token';
const PAGE_SIZE = 2;
const RETIRED = { announced: '2025-10-16T06:00:00Z', unavailable_after: '2025-12-31T23:59:59Z' };

const amount = (net) => ({ net: net.toFixed(10), gross: (1.19 * net).toFixed(10) });

function hetznerType(name, monthly, offer = {}) {
  return {
    ...{ name, architecture: 'x86', cores: 2, cpu_type: 'shared', memory: 4, disk: 80 },
    locations: [{ name: 'fsn1', available: true, deprecation: null, ...offer }],
    prices: [
      {
        location: 'fsn1',
        included_traffic: 20 * 2 ** 40,
        price_monthly: amount(monthly),
        price_per_tb_traffic: amount(2.048),
      },
    ],
  };
}

/** Synthetic. The cheapest two cannot be ordered, and the snapshot has no cpx99. */
export function syntheticHetznerTypes() {
  return [
    hetznerType('cpx11', 1, { deprecation: RETIRED }),
    hetznerType('cx23', 2, { available: false }),
    hetznerType('cpx22', 21.9),
    hetznerType('cpx32', 43.8),
    hetznerType('cpx99', 14.6),
  ];
}

/** Synthetic, but for the prices that `types` bring. */
export function hetznerPricing(types, currency = 'USD') {
  const locations = ['ash', 'fsn1', 'hel1', 'hil', 'nbg1', 'sin'];
  const addresses = (type, net) => ({
    type,
    prices: locations.map((location) => ({ location, price_monthly: amount(net) })),
  });
  return {
    currency,
    server_types: types.map(({ name, prices }) => ({ name, prices })),
    volume: { price_per_gb_month: amount(0.07) },
    primary_ips: [addresses('ipv6', 0), addresses('ipv4', 0.73)],
  };
}

function linodeProduct(id, price, more = {}) {
  return { id, price, region_prices: [], transfer: 0, ...more };
}

/** Synthetic, by the path of each list. The Nanode has a successor, and g6-standard-8 is gone. */
export function syntheticLinodeLists() {
  const vm = (id, monthly, more = {}) =>
    linodeProduct(
      id,
      { hourly: monthly / 500, monthly },
      {
        ...{
          class: 'standard',
          vcpus: 1,
          memory: 2048,
          disk: 51_200,
          transfer: 2000,
          network_out: 2000,
          successor: null,
        },
        ...more,
      },
    );
  return {
    'linode/types': [
      vm('g6-nanode-1', 5, { successor: 'g7-nanode-1' }),
      vm('g6-standard-1', 14.6, { region_prices: [{ id: 'id-cgk', hourly: 0.04, monthly: 21.9 }] }),
      vm('g6-standard-2', 29.2),
      vm('g6-standard-4', 58.4),
      vm('g6-standard-6', 116.8),
    ],
    'volumes/types': [linodeProduct('volume', { hourly: 0.0002, monthly: 0.11 })],
    'network-transfer/prices': [
      linodeProduct('distributed_network_transfer', { hourly: 0.5, monthly: null }),
      linodeProduct('network_transfer', { hourly: 0.01, monthly: null }),
    ],
  };
}

function replyTo({ types, pricing, lists }, { url, headers }) {
  const { pathname, searchParams } = new URL(url, 'http://localhost');
  const page = Number(searchParams.get('page'));
  const pageOf = (all) => [all.slice(PAGE_SIZE * (page - 1), PAGE_SIZE * page), Math.ceil(all.length / PAGE_SIZE)];
  if (pathname.startsWith('/v4/')) {
    const [data, pages] = pageOf(lists[pathname.slice('/v4/'.length)]);
    return [200, { data, page, pages }];
  }
  if (headers.authorization !== `Bearer ${TOKEN}`)
    return [401, { error: { code: 'unauthorized', message: `unable to authenticate ${headers.authorization}` } }];
  if (pathname === '/v1/pricing') return [200, { pricing }];
  const [server_types, pages] = pageOf(types);
  return [200, { server_types, meta: { pagination: { page, next_page: page < pages ? page + 1 : null } } }];
}

/** Serves these replies, two records a page, until the test ends. The environment points at it. */
export async function startDiskFeeds({
  types = syntheticHetznerTypes(),
  pricing = hetznerPricing(types),
  lists = syntheticLinodeLists(),
} = {}) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push({ url: request.url, headers: request.headers });
    const [status, body] = replyTo({ types, pricing, lists }, request);
    response.writeHead(status).end(JSON.stringify(body));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  vi.stubEnv('EDGEPLAN_HETZNER_PRICES_ENDPOINT', url);
  vi.stubEnv('EDGEPLAN_LINODE_PRICES_ENDPOINT', url);
  vi.stubEnv('HCLOUD_TOKEN', TOKEN);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    server.closeAllConnections();
    server.close();
  });
  return requests;
}
