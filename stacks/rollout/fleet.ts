import { type Address, controlAddress, type Manifest } from '../../delivery/manifest/manifest.js';
import type { Credentials } from '../../transfer-agent/credentials/credentials.js';
import type { StoredObject } from '../../transfer-agent/store/store.js';
import { ask, healthOf, type Node, openNode } from './nodes.js';
import type { Layout } from './record.js';

export interface PlannedNode extends Node {
  /** Absent for the controller and the front door. */
  site?: string;
  release?: string;
}

/** A site's store, reached through one of its nodes. */
export interface Store {
  node: Node;
  /** Absent for a site that is being removed, to which nothing is sent. */
  agent?: Address;
  /** By key, as of the last `takeStock`. */
  objects: Map<string, StoredObject>;
}

/** The operator's connections to a stack's nodes. */
export class Fleet {
  /** The sites' nodes, then the controller and the front door where they are processes of their own. */
  readonly planned: PlannedNode[] = [];
  /** Nodes that are not in the plan and still answer. Clients may reach them until they are deleted. */
  readonly retiring: Node[] = [];
  /** By site id. */
  readonly stores = new Map<string, Store>();
  readonly #credentials: Credentials;
  readonly #tried = new Set<string>();

  constructor({ sites, controller, frontDoor }: Layout, credentials: Credentials) {
    this.#credentials = credentials;
    for (const { id, nodes } of sites) {
      for (const spec of nodes) {
        const node = this.#open(id, controlAddress(spec));
        if (!node) continue;
        this.planned.push({ ...node, site: id, release: spec.release });
        const agent = { host: spec.host, port: spec.agentPort };
        if (!this.stores.has(id)) this.stores.set(id, { node, agent, objects: new Map() });
      }
    }
    const others = [this.#open('the controller', controller), frontDoor && this.#open('the front door', frontDoor)];
    this.planned.push(...others.filter((node) => node !== undefined));
  }

  /** Undefined for an address that it has already opened. */
  #open(label: string, address: Address): Node | undefined {
    const key = `${address.host}:${address.port}`;
    if (this.#tried.has(key)) return undefined;
    this.#tried.add(key);
    return openNode(label, address, this.#credentials);
  }

  get all(): Node[] {
    return [...this.planned, ...this.retiring];
  }

  /** Takes in those of these nodes that are not in the plan and answer. Returns those that do not answer. */
  async findRetiring(addresses: readonly Address[]): Promise<Node[]> {
    const silent: Node[] = [];
    const nodes = addresses.flatMap((address) => this.#open('the old site', address) ?? []);
    const probes = nodes.map(async (node) => {
      const site = (await healthOf(node).catch(() => undefined))?.site;
      if (site === undefined) {
        node.control.close();
        silent.push(node);
        return;
      }
      const named = { ...node, name: site };
      this.retiring.push(named);
      if (!this.stores.has(site)) this.stores.set(site, { node: named, objects: new Map() });
    });
    await Promise.all(probes);
    return silent;
  }

  /** The nodes, not the state, say what is deployed: a rollout that was killed may have switched some of them. */
  async newestManifest(): Promise<Manifest | undefined> {
    const nodes = this.all;
    const serials = await Promise.all(nodes.map(async (node) => (await healthOf(node)).serial ?? -1));
    return ask(nodes[serials.indexOf(Math.max(...serials))], (control) => control.manifest());
  }

  async takeStock(): Promise<void> {
    const listings = [...this.stores.values()].map(async (store) => {
      const objects = await ask(store.node, (control) => control.inventory());
      store.objects = new Map(objects.map((object) => [object.name, object]));
    });
    await Promise.all(listings);
  }

  close(): void {
    for (const node of this.all) node.control.close();
  }
}
