import type { ConnectionOptions } from 'node:tls';
import { isLoopback } from '../http/server.js';
import { type ManifestHead, plannedRttMs, type SiteNode } from '../manifest/manifest.js';
import { log } from '../node/log.js';
import type { Links } from '../routes/messages.js';
import { LinkFigure } from './link-figure.js';
import { Probe } from './probe.js';
import { nodeId } from './watchdog.js';

const TICK_MS = 1000;

interface Link {
  /** What it was made from. A new manifest that leaves this alone keeps what has been measured. */
  signature: string;
  probes: Probe[];
  figure: LinkFigure;
  delayMs: number;
  /** False for a site on this machine with no emulated distance: it stands for the planned round trip. */
  measured: boolean;
}

/** Measures the round trip to every other site, and notices when one stops answering. */
export class LinkMonitor {
  readonly #site: string;
  readonly #tls: ConnectionOptions;
  readonly #onChange: () => void;
  #links = new Map<string, Link>();
  #ticks = 0;

  constructor(site: string, tls: ConnectionOptions, onChange: () => void) {
    this.#site = site;
    this.#tls = tls;
    this.#onChange = onChange;
    setInterval(() => this.#tick(), TICK_MS).unref();
  }

  watch(head: ManifestHead): void {
    const before = this.#links;
    this.#links = new Map();
    for (const { id, nodes } of head.sites.filter((site) => site.id !== this.#site)) {
      const plannedMs = plannedRttMs(head, this.#site, id);
      const signature = JSON.stringify([nodes.map(nodeId), plannedMs, head.emulateLatency]);
      const kept = before.get(id)?.signature === signature ? before.get(id) : undefined;
      if (kept) before.delete(id);
      this.#links.set(
        id,
        kept ?? {
          signature,
          probes: nodes.map((node) => this.#probe(id, node)),
          figure: new LinkFigure(plannedMs),
          delayMs: head.emulateLatency ? plannedMs : 0,
          measured: head.emulateLatency || !nodes.every(({ host }) => isLoopback(host)),
        },
      );
    }
    for (const link of before.values()) for (const probe of link.probes) probe.close();
  }

  links(): Links {
    return Object.fromEntries(
      [...this.#links].map(([id, { probes, figure }]) => [id, probes.every(({ down }) => down) ? null : figure.rttMs]),
    );
  }

  downNodes(): string[] {
    return [...this.#links.values()].flatMap(({ probes }) =>
      probes.filter(({ down }) => down).map(({ node }) => nodeId(node)),
    );
  }

  #probe(site: string, node: SiteNode): Probe {
    const probe = new Probe(node, this.#tls, () => {
      log(`${site} at ${nodeId(node)} is ${probe.down ? 'down' : 'up again'}.`);
      this.#onChange();
    });
    return probe;
  }

  /** A site gets one ping a tick, to each of its nodes in turn, until any of them is in doubt. */
  #tick(): void {
    this.#ticks++;
    for (const link of this.#links.values()) {
      for (const probe of link.probes) probe.tick();
      const inDoubt = link.probes.some((probe) => probe.inDoubt);
      for (const probe of inDoubt ? link.probes : [link.probes[this.#ticks % link.probes.length]]) {
        void this.#measure(link, probe);
      }
    }
  }

  async #measure({ figure, delayMs, measured }: Link, probe: Probe): Promise<void> {
    const sampleMs = await probe.ping(delayMs);
    if (sampleMs === undefined || !measured) return;
    const beforeMs = figure.rttMs;
    figure.add(sampleMs);
    if (figure.rttMs !== beforeMs) this.#onChange();
  }
}
