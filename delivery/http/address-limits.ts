/** What one client address may take of one process: connections, open requests, and a rate. */
import { BlockList, isIPv4, isIPv6 } from 'node:net';
import type { Limits } from '../../placement/config/delivery.js';
import { ipv6Prefix, plainAddress } from './address.js';

/** This machine, because a proxy on it, such as the front door, speaks for many clients. */
export const DEFAULT_LIMITS: Required<Limits> = {
  connections: 500,
  requestsPerSecond: 1000,
  exempt: ['127.0.0.1', '::1'],
};
/** An address that has been quiet may send this many seconds' worth of requests at once. */
const BURST_SECONDS = 2;

export interface Usage {
  connections: number;
  requests: number;
  /** Requests and new connections that the rate has not yet paid off. */
  recent: number;
  /** In this second. */
  refused: number;
  isExempt: boolean;
}

export class AddressLimits {
  #limits = DEFAULT_LIMITS;
  #exempt = blockListOf(DEFAULT_LIMITS.exempt);
  readonly #usage = new Map<string, Usage>();

  /** A change to `exempt` holds for new connections. */
  configure(limits: Limits = {}): void {
    this.#limits = { ...DEFAULT_LIMITS, ...limits };
    this.#exempt = blockListOf(this.#limits.exempt);
  }

  /** An IPv6 client is its /64, since it can choose any address in that. */
  usageOf(remoteAddress: string): Usage {
    const address = plainAddress(remoteAddress);
    const isExempt = this.#exempt.check(address, isIPv4(address) ? 'ipv4' : 'ipv6');
    const key = isExempt ? 'exempt' : isIPv6(address) ? ipv6Prefix(address, 4) : address;
    const usage = this.#usage.get(key) ?? { connections: 0, requests: 0, recent: 0, refused: 0, isExempt };
    this.#usage.set(key, usage);
    return usage;
  }

  /** Whether the address may open one more of these now. A yes counts against its rate. */
  allows(usage: Usage, what: 'connections' | 'requests'): boolean {
    if (usage.isExempt) return true;
    const { connections, requestsPerSecond } = this.#limits;
    if (usage[what] >= connections || usage.recent >= BURST_SECONDS * requestsPerSecond) {
      usage.refused++;
      return false;
    }
    usage.recent++;
    return true;
  }

  /** Once a second. */
  tick(): void {
    for (const [key, usage] of this.#usage) {
      usage.recent = Math.max(0, usage.recent - this.#limits.requestsPerSecond);
      usage.refused = 0;
      if (usage.recent === 0 && usage.connections === 0) this.#usage.delete(key);
    }
  }
}

function blockListOf(networks: readonly string[]): BlockList {
  const list = new BlockList();
  for (const [address, bits] of networks.map((network) => network.split('/'))) {
    const [family, allBits] = isIPv4(address) ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
    list.addSubnet(address, Number(bits ?? allBits), family);
  }
  return list;
}
