/** Whether the requests came from a CDN. Its origin's log has the misses, and not the demand. */
import { BlockList, isIP } from 'node:net';
import type { LogEntry } from '../formats/input.js';
import { detach } from '../formats/source.js';
import { isCdnFormat } from '../logs/dialects.js';
import { percent } from './share.js';

const NOTABLE_SHARE = 0.2;
const MEMO_LIMIT = 20_000;

/** The agents that CDNs send in place of the client's. */
const AGENT = /^(?:Amazon[ +]CloudFront|Google-Edge-Cache|BunnyCDN|KeyCDN)/;
/** These two pass the client's agent on, and publish their networks. */
const NETWORKS = {
  Cloudflare: `103.21.244.0/22 103.22.200.0/22 103.31.4.0/22 104.16.0.0/13 104.24.0.0/14 108.162.192.0/18 131.0.72.0/22
    141.101.64.0/18 162.158.0.0/15 172.64.0.0/13 173.245.48.0/20 188.114.96.0/20 190.93.240.0/20 197.234.240.0/22
    198.41.128.0/17 2400:cb00::/32 2405:8100::/32 2405:b500::/32 2606:4700::/32 2803:f800::/32 2c0f:f248::/32
    2a06:98c0::/29`,
  Fastly: `23.235.32.0/20 43.249.72.0/22 103.244.50.0/24 103.245.222.0/23 103.245.224.0/24 104.156.80.0/20
    140.248.64.0/18 140.248.128.0/17 146.75.0.0/17 151.101.0.0/16 157.52.64.0/18 167.82.0.0/17 167.82.128.0/20
    167.82.160.0/20 167.82.224.0/20 172.111.64.0/18 185.31.16.0/22 199.27.72.0/21 199.232.0.0/16 2a04:4e40::/32
    2a04:4e42::/32`,
};

export class CdnCheck {
  private readonly networks: [name: string, BlockList][] = [];
  /** How the networks' addresses start. Nearly every address is ruled out by this alone. */
  private readonly starts = new Uint8Array(2 ** 16);
  private readonly memo = new Map<string, string | undefined>();
  private readonly requestsByCdn = new Map<string, number>();
  private originRequests = 0;
  private readonly cdnFormats = new Set<string>();

  constructor() {
    for (const [name, networks] of Object.entries(NETWORKS)) {
      const list = new BlockList();
      for (const [address, bits] of networks.split(/\s+/).map((network) => network.split('/'))) {
        list.addSubnet(address, Number(bits), address.includes(':') ? 'ipv6' : 'ipv4');
        this.starts[startOf(address)] = 1;
      }
      this.networks.push([name, list]);
    }
  }

  /** Gives what to call with each request of a log of this format. */
  forLog(format: string): (entry: LogEntry) => void {
    if (isCdnFormat(format)) {
      this.cdnFormats.add(format);
      return () => {};
    }
    return ({ agent, client, proxy }) => {
      this.originRequests++;
      const cdn = (agent && AGENT.exec(agent)?.[0]) || this.cdnAt(client) || this.cdnAt(proxy);
      if (cdn) this.requestsByCdn.set(cdn, (this.requestsByCdn.get(cdn) ?? 0) + 1);
    };
  }

  warnings(): string[] {
    const [[cdn, requests] = ['', 0]] = [...this.requestsByCdn].sort(([, a], [, b]) => b - a);
    const share = requests / this.originRequests;
    if (!(share >= NOTABLE_SHARE)) return [];
    if (this.cdnFormats.size > 0) {
      const problem = `the demand has both a CDN's logs (${[...this.cdnFormats].sort().join(', ')}) and its origin's, where ${percent(share)} of the requests come from ${cdn}`;
      return [`Warning: ${problem}. Each miss is counted twice. Give only the CDN's logs.`];
    }
    const problem = `${percent(share)} of the logged requests come from ${cdn}, so this is an origin's log behind a CDN`;
    return [
      `Warning: ${problem}. It has only the CDN's misses, and the demand is underestimated. Give the CDN's logs instead.`,
    ];
  }

  private cdnAt(address: string | undefined): string | undefined {
    if (address === undefined || this.starts[startOf(address)] === 0) return undefined;
    if (this.memo.has(address)) return this.memo.get(address);
    const family = isIP(address) === 6 ? 'ipv6' : 'ipv4';
    const cdn = this.networks.find(([, list]) => list.check(address, family))?.[0];
    if (this.memo.size < MEMO_LIMIT) this.memo.set(detach(address), cdn);
    return cdn;
  }
}

function startOf(address: string): number {
  return ((address.charCodeAt(0) & 31) << 10) | ((address.charCodeAt(1) & 31) << 5) | (address.charCodeAt(2) & 31);
}
