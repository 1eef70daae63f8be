/** Whether one client, or a few, made most of the requests: a monitor, a mirror, or a proxy that hides the clients. */
import { plural } from '../../../base/format.js';
import { sum } from '../../../base/numbers.js';
import { detach } from '../formats/source.js';
import { isPrivate } from '../logs/addresses.js';
import { FEW_REQUESTS, percent } from './share.js';

/** Clients are counted in buckets, by hash. A share is too high by about one part in this many. */
const BUCKETS = 4096;
const FEW_ADDRESSES = 8;
const MANY_REQUESTS = 1000;

export class ClientCheck {
  private readonly requests = new Float64Array(BUCKETS);
  private readonly bytes = new Float64Array(BUCKETS);
  /** A bucket's main client, by Boyer and Moore's majority vote. */
  private readonly leaders: string[] = Array(BUCKETS).fill('');
  private readonly leaderHashes = new Int32Array(BUCKETS);
  private readonly leads = new Float64Array(BUCKETS);

  add(client: string, hash: number, bytes: number): void {
    const bucket = hash & (BUCKETS - 1);
    this.requests[bucket]++;
    this.bytes[bucket] += bytes;
    if (this.leads[bucket] === 0) this.leaderHashes[bucket] = hash;
    this.leads[bucket] += this.leaderHashes[bucket] === hash ? 1 : -1;
    // Copying costs time, so a client is named only once it is ahead.
    if (this.leaderHashes[bucket] === hash && (this.leads[bucket] === 8 || this.requests[bucket] === 1)) {
      this.leaders[bucket] = detach(client);
    }
  }

  /** The totals include the requests that name no client. */
  warnings(total: { requests: number; bytes: number }): string[] {
    if (total.requests < FEW_REQUESTS) return [];
    const ifProxy = 'If it is a proxy, log X-Forwarded-For';
    for (const measure of ['requests', 'bytes'] as const) {
      const most = Math.max(...this[measure]);
      const share = most / total[measure];
      if (!(share > 0.6)) continue;
      const client = this.leaders[this[measure].indexOf(most)];
      const problem = `Warning: one client (${client}) has ${percent(share)} of the ${measure}, and so decides the plan.`;
      return [
        isPrivate(client)
          ? `${problem} ${ifProxy}.`
          : `${problem} If it is a monitor or a mirror, filter its lines out. ${ifProxy}.`,
      ];
    }
    const addresses = this.requests.filter((count) => count > 0).length;
    if (addresses > FEW_ADDRESSES || sum(this.requests) < MANY_REQUESTS) return [];
    return [
      `Warning: all requests come from ${plural(addresses, 'address', 'addresses')}. If those are proxies, log X-Forwarded-For.`,
    ];
  }
}
