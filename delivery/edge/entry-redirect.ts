/**
 * Where the user keeps the DNS, a client arrives at any site. For a large object it is then sent on to the entry that
 * the plan gives it, as a download mirror would do. In any doubt it is served here, which is slower but never wrong.
 */
import { lookup } from 'node:dns/promises';
import { dirname, resolve } from 'node:path';
import { TLSSocket } from 'node:tls';
import { LRUCache } from 'lru-cache';
import { type CountryOfAddress, openIpDatabase } from '../../base/ip-database.js';
import { MiB } from '../../base/units.js';
import { audienceOf, entryOf } from '../http/audience.js';
import type { Request } from '../http/request.js';
import { nodesOf, siteHostName } from '../manifest/manifest.js';
import type { SiteSettings } from '../node/settings.js';
import type { Forwarder } from '../peers/forwarder.js';
import { nodeId } from '../peers/watchdog.js';
import type { Https } from './https.js';
import type { Resource } from './library.js';

/** For less, a second connection takes longer than the nearer site saves. */
const LARGE_BYTES = MiB;
const LOOK_UP_MS = 60_000;

export class EntryRedirect {
  readonly #site: string;
  readonly #domain: string | undefined;
  readonly #countryOf: CountryOfAddress;
  readonly #routing: Pick<Forwarder, 'head' | 'state'>;
  readonly #https: Pick<Https, 'covers'>;
  /** What each site's name resolves to. No request waits for a look-up. */
  readonly #addresses = new LRUCache<string, string[]>({
    max: 1000,
    ttl: LOOK_UP_MS,
    allowStale: true,
    noDeleteOnStaleGet: true,
    fetchMethod: async (name) =>
      (await lookup(name, { family: 4, all: true }).catch(() => [])).map(({ address }) => address),
  });

  constructor(
    site: string,
    { domain, ipDatabase }: NonNullable<SiteSettings['redirect']>,
    routing: Pick<Forwarder, 'head' | 'state'>,
    https: Pick<Https, 'covers'>,
  ) {
    this.#site = site;
    this.#domain = domain;
    this.#countryOf = openIpDatabase(resolve(dirname(process.argv[1]), ipDatabase));
    this.#routing = routing;
    this.#https = https;
  }

  /** The same target, query and signature included, at the client's entry. Undefined where this site should answer. */
  locationFor(request: Request, resource: Resource): string | undefined {
    const { head, state } = this.#routing;
    const { url, headers, socket } = request;
    if (!head || resource.identity.sizeBytes < LARGE_BYTES || !url.startsWith('/')) return undefined;
    const wasSentHere = this.#domain && headers.get('host')?.split(':')[0] === siteHostName(this.#site, this.#domain);
    if (wasSentHere || needsSameOrigin(request, resource)) return undefined;
    const audience = audienceOf(request) ?? this.#countryOf(socket.remoteAddress ?? '');
    const entry = audience && entryOf(head, audience);
    if (!entry || entry === this.#site) return undefined;
    const nodes = nodesOf(head, entry).filter((node) => !state.downNodes.includes(nodeId(node)));
    if (nodes.length === 0) return undefined;

    // An address needs no record, so this works before the user has made any.
    if (!(socket instanceof TLSSocket)) {
      const { host, httpPort } = nodes[Math.floor(Math.random() * nodes.length)];
      return `http://${host}${httpPort === 80 ? '' : `:${httpPort}`}${url}`;
    }
    const name = this.#domain && siteHostName(entry, this.#domain);
    if (!name || !this.#https.covers(name)) return undefined;
    void this.#addresses.fetch(name).catch(() => {});
    const leadsThere = this.#addresses.get(name)?.some((address) => nodes.some(({ host }) => host === address));
    return leadsThere ? `https://${name}${url}` : undefined;
  }
}

/** A page must keep its origin, and a page's script may not read from another unless CORS allows every origin. */
function needsSameOrigin({ headers }: Request, { contentType, cors }: Resource): boolean {
  if (contentType.startsWith('text/html')) return true;
  if (cors.includes('*')) return false;
  // Browsers say what a request is for only over HTTPS.
  if (headers.has('sec-fetch-site')) return !/^(navigate|no-cors)$/.test(headers.get('sec-fetch-mode') ?? '');
  return headers.has('origin') || (headers.has('referer') && !headers.get('accept')?.includes('text/html'));
}
