/** Real nodes on loopback, with no plan and no Pulumi: what the edge's benchmarks and tests run on. */

import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { z } from 'zod';
import { sha256Of } from '../../base/sha256.js';
import { OPERATOR } from '../../delivery/admin-api/api.js';
import { MANIFEST_VERSION, type Manifest } from '../../delivery/manifest/manifest.js';
import { type NodeSettings, SETTINGS_VERSION, type SiteSettings } from '../../delivery/node/settings.js';
import { serving } from '../../placement/config/delivery.js';
import {
  type Authority,
  type Credentials,
  createAuthority,
  issueCredentials,
} from '../../transfer-agent/credentials/credentials.js';
import { HOST, NodeProcess } from './node-process.js';

export const MODIFIED_MS = Date.UTC(2025, 0, 15, 12);

export interface RigObject {
  content: Buffer;
  holders: string[];
  /** Default: every site. */
  allowedSites?: string[];
}

export type Layout = Partial<Omit<Manifest, 'serving'>> & { serving?: z.input<typeof serving> };

export const keyFor = (path: string, content: Buffer): string => sha256Of(path + sha256Of(content)).slice(0, 32);

export class Rig {
  readonly folder = mkdtempSync(join(tmpdir(), 'edgeplan-'));
  readonly sites = new Map<string, NodeProcess>();
  readonly authority: Authority;
  readonly operator: Credentials;
  controller: NodeProcess | undefined;
  frontDoor: NodeProcess | undefined;
  /** The folder of the build that new nodes run. Default: this one. */
  build?: string;
  readonly #nodes: NodeProcess[] = [];
  #serial = 0;

  private constructor(authority: Authority, operator: Credentials) {
    this.authority = authority;
    this.operator = operator;
  }

  static async create(): Promise<Rig> {
    const authority = await createAuthority();
    return new Rig(authority, await issueCredentials(authority, OPERATOR));
  }

  async addSite(site: string, overrides: Partial<SiteSettings> = {}, wrapper: string[] = []): Promise<NodeProcess> {
    const ports = { httpPort: 0, agentPort: 0, peerPort: 0, healthPort: 0 };
    const own = { role: 'site', site, workers: 1, store: { kind: 'folder' } } as const;
    const node = await this.#add({ ...(await this.#common(site)), ...ports, ...own, ...overrides }, wrapper);
    if (!this.sites.has(site)) this.sites.set(site, node);
    return node;
  }

  async addController(): Promise<NodeProcess> {
    this.controller = await this.#add({ ...(await this.#common('controller')), role: 'controller' });
    return this.controller;
  }

  async addFrontDoor(): Promise<NodeProcess> {
    this.frontDoor = await this.#add({ ...(await this.#common('front-door')), role: 'front-door', httpPort: 0 });
    return this.frontDoor;
  }

  /** Settings for HTTPS, with a certificate from the rig's own authority. */
  async https(): Promise<NonNullable<SiteSettings['https']>> {
    const { cert, key } = await issueCredentials(this.authority, 'localhost');
    // In two parts, as a chain that is too long for one parameter comes.
    const certificate = [cert.slice(0, 100), cert.slice(100)].map((part) => this.#secret(part));
    return { port: 0, certificate, key: this.#secret(key) };
  }

  /** Sites are 50 ms apart unless `layout` says otherwise. With no controller process, the first site runs it. */
  manifest(objects: Record<string, RigObject>, layout: Layout = {}): Manifest {
    const sites = layout.sites ?? [...this.sites.keys()].sort().map((id) => ({ id, nodes: [this.site(id).siteNode] }));
    const ids = sites.map(({ id }) => id);
    const siteSets: string[][] = [];
    const setOf = (set: string[]): number => {
      const known = siteSets.findIndex((other) => other.join() === set.join());
      return known < 0 ? siteSets.push(set) - 1 : known;
    };
    return {
      version: MANIFEST_VERSION,
      serial: ++this.#serial,
      sites,
      rttMs: ids.map((from) => ids.map((to) => (from === to ? 0 : 50))),
      emulateLatency: false,
      controller: (this.controller ?? this.site(ids[0])).address,
      entries: {},
      defaultEntry: ids[0],
      siteSets,
      objects: Object.entries(objects).map(([path, { content, holders, allowedSites = ids }]) => ({
        path,
        key: keyFor(path, content),
        sizeBytes: content.length,
        sha256: sha256Of(content),
        modifiedMs: MODIFIED_MS,
        originVersion: '1',
        holders: setOf(holders),
        allowedSites: setOf(allowedSites),
      })),
      ...layout,
      serving: serving.parse(layout.serving),
    };
  }

  /** Writes each object into its holders' stores. */
  fill(objects: Record<string, RigObject>): void {
    for (const [path, { content, holders }] of Object.entries(objects)) {
      for (const id of holders) writeFileSync(join(this.site(id).storeFolder, keyFor(path, content)), content);
    }
  }

  async publish(manifest: Manifest): Promise<void> {
    await Promise.all(this.#nodes.map((node) => node.control.putManifest(manifest)));
  }

  async deploy(objects: Record<string, RigObject>, layout: Layout = {}): Promise<Manifest> {
    const manifest = this.manifest(objects, layout);
    this.fill(objects);
    await this.publish(manifest);
    return manifest;
  }

  site(id: string): NodeProcess {
    const node = this.sites.get(id);
    if (!node) throw new Error(`The rig has no site ${id}.`);
    return node;
  }

  async close(): Promise<void> {
    await Promise.all(this.#nodes.map((node) => node.stop()));
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }

  #secret(text: string): { kind: 'file'; path: string } {
    const path = join(this.folder, `${randomUUID()}.secret`);
    writeFileSync(path, text);
    return { kind: 'file', path };
  }

  async #common(name: string): Promise<Omit<Extract<NodeSettings, { role: 'controller' }>, 'role'>> {
    const credentials = this.#secret(JSON.stringify(await issueCredentials(this.authority, name)));
    return {
      version: SETTINGS_VERSION,
      host: HOST,
      controlPort: 0,
      dataFolder: join(this.folder, randomUUID()),
      credentials,
    };
  }

  #add(settings: NodeSettings, wrapper: string[] = []): Promise<NodeProcess> {
    const node = new NodeProcess(settings, this.operator, this.build);
    this.#nodes.push(node);
    return node.start(wrapper);
  }
}
