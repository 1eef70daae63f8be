/** The hosts that share a log: which of them count, and whether several are being added up. */
import { sumOf } from '../../../base/numbers.js';
import { detach } from '../formats/source.js';
import { percent } from './share.js';

/** Below this, a host is a scanner's or an old name's. */
const NOTABLE_SHARE = 0.02;
const SHOWN = 5;
/** The Host header is the client's to choose, so there may be any number. */
const MOST_HOSTS = 10_000;

export interface Host {
  name: string;
  isWanted: boolean;
  requests: number;
}

export class Hosts {
  private readonly wanted: string[] | undefined;
  private readonly byText = new Map<string, Host>();
  private last: { text: string; host: Host } | undefined;

  /** `wanted` is `traffic.hosts`. */
  constructor(wanted: readonly string[] | undefined) {
    this.wanted = wanted?.map(plainHost);
  }

  of(text: string): Host {
    if (text === this.last?.text) return this.last.host;
    let host = this.byText.get(text);
    if (!host) {
      const name = detach(plainHost(text));
      host = this.byText.get(name) ?? { name, isWanted: this.wanted?.includes(name) ?? true, requests: 0 };
      if (this.byText.size < MOST_HOSTS) this.byText.set(detach(text), host).set(name, host);
    }
    this.last = { text, host };
    return host;
  }

  warnings(requests: number): string[] {
    const hosts = [...new Set(this.byText.values())].sort(
      (a, b) => b.requests - a.requests || (a.name < b.name ? -1 : 1),
    );
    const named = sumOf(hosts, (host) => host.requests);
    if (this.wanted) {
      const share = 1 - named / requests;
      return share >= NOTABLE_SHARE
        ? [`Warning: ${percent(share)} of the requests name no host, and count whatever hosts are chosen.`]
        : [];
    }
    if (hosts.length < 2 || !(1 - hosts[0].requests / named >= NOTABLE_SHARE)) return [];
    const counted = hosts.filter((host) => host.requests > 0);
    const shown = counted.slice(0, SHOWN).map((host) => `${host.name.slice(0, 80)} ${percent(host.requests / named)}`);
    const list = shown.join(', ') + (counted.length > SHOWN ? ` and ${counted.length - SHOWN} more` : '');
    return [`Warning: the requests for several hosts are added up (${list}). List those to plan for in traffic.hosts.`];
  }
}

/** From a name, a name with a port, or a URL. */
function plainHost(text: string): string {
  return text.toLowerCase().replace(/^https?:\/\/|\.?(:\d+)?\/?$/g, '');
}
