/** Real nodes and the real rollout, with placements that the caller spells out: no planner, and no Pulumi engine. */
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import { interned } from '../../base/interned.js';
import { isDiskFull } from '../../base/reserve.js';
import type { Manifest } from '../../delivery/manifest/manifest.js';
import { serving } from '../../placement/config/delivery.js';
import type { Plan } from '../../placement/plan/plan.js';
import { type Deployed, readDeployed } from '../../stacks/program/deployed.js';
import {
  type LocalNode,
  type NodePorts,
  nodePorts,
  processesIn,
  startNode,
  stopNode,
} from '../../stacks/provider/handlers/node-process.js';
import type { Listed } from '../../stacks/rollout/content.js';
import { JOB_VERSION, type Job } from '../../stacks/rollout/job.js';
import type { RolloutRecord } from '../../stacks/rollout/record.js';
import type { Restoration } from '../../stacks/rollout/restore.js';
import { runRollout } from '../../stacks/rollout/rollout.js';
import { createAuthority, issueCredentials } from '../../transfer-agent/credentials/credentials.js';

export const SITES = ['a', 'b', 'c'];
/** The other site has the machine's disk, on which there is room for its cache. */
export const SMALL_DISK_SITES = ['a', 'b'];
export const DISK_BYTES = 48 * 2 ** 20;
/** A closed connection keeps its port for a minute. */
const PORT_WAIT_MS = 70_000;
const HOST = '127.0.0.1';

export interface Site extends LocalNode {
  ports: NodePorts;
  url: string;
  store: string;
}

type OnStatus = (text: string) => void;

export class Network {
  readonly folder = mkdtempSync(join(tmpdir(), 'edgeplan-publishing-'));
  readonly origin = join(this.folder, 'origin');
  readonly sites: Record<string, Site> = {};
  /** Whether `SMALL_DISK_SITES` have disks of their own. Mounting one takes root. */
  hasDisks = true;
  keep?: Job['keep'];
  /** Of each site, as a plan would give it. */
  roomGiB?: number;
  readonly #mounts: string[] = [];
  #credentials = '';
  #record?: RolloutRecord;

  async start(): Promise<this> {
    mkdirSync(this.origin);
    const authority = await createAuthority();
    this.#credentials = JSON.stringify(await issueCredentials(authority, 'operator'));
    const starts = SITES.map(async (site) => {
      const folder = join(this.folder, site);
      mkdirSync(folder);
      if (this.hasDisks && SMALL_DISK_SITES.includes(site)) {
        this.hasDisks =
          spawnSync('mount', ['-t', 'tmpfs', '-o', `size=${DISK_BYTES}`, 'edgeplan', folder]).status === 0;
        if (this.hasDisks) this.#mounts.push(folder);
      }
      const credentials = JSON.stringify(await issueCredentials(authority, site));
      const node: LocalNode = { folder, role: 'site', site, credentials };
      const ports = await startNode(node, nodePorts.parse({}));
      this.sites[site] = { ...node, ports, url: `http://${HOST}:${ports.httpPort}`, store: join(folder, 'data/store') };
    });
    await Promise.all(starts);
    return this;
  }

  async stop(): Promise<void> {
    for (const site of SITES) await stopNode(join(this.folder, site), 0);
    for (const folder of this.#mounts) spawnSync('umount', ['-l', folder]);
    rmSync(this.folder, { recursive: true, force: true });
  }

  /** Sends SIGKILL to the site's processes. */
  kill(site: string): void {
    for (const pid of processesIn(this.sites[site].folder)) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch {
        // An edge process may have ended with its parent.
      }
    }
  }

  /** On the same ports. While the site was down, the kernel may have lent one of them to a connection. */
  async restart(site: string): Promise<void> {
    await stopNode(this.sites[site].folder, 0);
    for (const deadlineMs = Date.now() + PORT_WAIT_MS; ; await sleep(1000)) {
      try {
        return void (await startNode(this.sites[site], this.sites[site].ports));
      } catch (error) {
        if (!messageOf(error).includes('EADDRINUSE') || Date.now() > deadlineMs) throw error;
      }
    }
  }

  /** Leaves no free byte on the site's disk, until the function that it returns is called. */
  fillDisk(site: string): () => void {
    if (!this.#mounts.includes(this.sites[site].folder)) throw new Error(`${site} has no disk of its own to fill.`);
    const filler = join(this.sites[site].folder, 'filler');
    try {
      writeFileSync(filler, Buffer.alloc(DISK_BYTES, 1));
    } catch (error) {
      if (!isDiskFull(error)) throw error;
    }
    return () => rmSync(filler);
  }

  async deployed(takesStock = false): Promise<Deployed & { manifest: Manifest }> {
    const place = { configFile: join(this.folder, 'edgeplan.yaml'), stackName: 'none' };
    const deployed = this.#record && (await readDeployed(this.#record, place, takesStock));
    if (!deployed?.manifest) throw new Error('Nothing is deployed.');
    return { ...deployed, manifest: deployed.manifest };
  }

  /** `placement` has each path's holders as letters. Resolves to all that was said. `onStatus` may throw, as a kill would. */
  publish(placement: Record<string, string>, onStatus?: OnStatus): Promise<string> {
    const objects = Object.keys(placement)
      .sort()
      .map((path) => {
        const { size, mtimeMs, ctimeMs } = statSync(join(this.origin, path));
        return { path, sizeBytes: size, version: `${mtimeMs}-${ctimeMs}`, sites: [...placement[path]] };
      });
    return this.#rollOut(this.#jobOf(objects), onStatus);
  }

  restore({ restore, objects }: Restoration, onStatus?: OnStatus): Promise<string> {
    const listed = objects.map(({ row, holders }) => ({ ...row, version: row.originVersion, sites: holders }));
    return this.#rollOut({ ...this.#jobOf(listed), restore }, onStatus);
  }

  #jobOf(listed: (Listed & { sites: string[] })[]): Job {
    const [siteSets, indexOf] = interned<string[]>();
    const allowedSites = indexOf(SITES.join(), () => SITES);
    const objects = listed.map(({ path, sizeBytes, version, key, sites }) => {
      return { path, sizeBytes, version, key, holders: indexOf(sites.join(), () => sites), allowedSites, relays: 0 };
    });
    const contentDisk = this.roomGiB === undefined ? undefined : { roomGiB: this.roomGiB };
    return {
      version: JOB_VERSION,
      // A rollout reads no more of a plan than this.
      plan: { monthlyUsd: 1, sites: SITES.map((id) => ({ id, contentDisk })) } as Plan,
      origin: { kind: 'folder', path: this.origin },
      sources: Object.fromEntries(SITES.map((id) => [id, [...SITES.filter((other) => other !== id), 'origin']])),
      relays: [{}],
      routing: {
        rttMs: SITES.map((from) => SITES.map((to) => (from === to ? 0 : 20))),
        emulateLatency: false,
        entries: {},
        defaultEntry: SITES[0],
        // Small caches, so that most requests reach a store.
        serving: serving.parse({ cacheMiB: 1, diskCacheGiB: 0.004 }),
        siteSets,
      },
      keep: this.keep,
      objects,
    };
  }

  async #rollOut(job: Job, onStatus?: OnStatus): Promise<string> {
    const sites = SITES.map((id) => {
      const { url, ports } = this.sites[id];
      return { id, url, ownStores: true, nodes: [{ ...ports, id, host: HOST }] };
    });
    const controller = { host: HOST, port: sites[0].nodes[0].controlPort };
    const inputs = {
      target: 'local' as const,
      job: '',
      digest: '',
      credentials: this.#credentials,
      bootSeconds: 60,
      sites,
      controller,
    };
    const said: string[] = [];
    const status = (text: string): void => {
      said.push(text);
      onStatus?.(text);
    };
    const operation = { status, warn: status, signal: new AbortController().signal };
    this.#record = { ...inputs, ...(await runRollout(inputs, job, this.#record, operation)) };
    return said.join('\n');
  }
}
