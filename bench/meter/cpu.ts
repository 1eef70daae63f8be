/** The CPU time that a node's processes take for bytes and for requests, in the kernel too. */
import { randomBytes } from 'node:crypto';
import { formatCount } from '../../base/format.js';
import { GiB, KiB, MiB } from '../../base/units.js';
import type { NodeProcess } from '../edge/node-process.js';
import { keyFor, type Rig } from '../edge/rig.js';
import { cpuTime } from '../transfer/hosts.js';
import { type Downloads, download } from './downloads.js';
import { type Lan, on, UNLIMITED } from './lan.js';
import { S3StandIn, withEnv } from './s3-stand-in.js';

const [DISK, BUCKET, ENTRY] = ['aws:disk-1', 'aws:bucket-1', 'aws:entry-1'];
const named = (prefix: string, count: number): string[] => Array.from({ length: count }, (_, n) => `${prefix}${n}`);
const LARGE = { paths: named('large', 4), sizeBytes: 64 * MiB };
const SMALL = { paths: named('small', 1000), sizeBytes: KiB };

function cpuSeconds(node: NodeProcess): number {
  return [node.ports.pid, ...node.workerPids()].reduce((sum, pid) => sum + cpuTime(pid).own, 0);
}

async function cpuSecondsOf(nodes: NodeProcess[], during: () => Promise<unknown>): Promise<number[]> {
  const before = nodes.map(cpuSeconds);
  await during();
  return nodes.map((node, index) => cpuSeconds(node) - before[index]);
}

export async function cpuCosts(rig: Rig, lan: Lan): Promise<string[][]> {
  const s3 = new S3StandIn(rig.operator);
  const env = withEnv(await s3.listen(lan.address));
  const https = await rig.https();
  // With no disk cache, every read of the bucket site goes to the bucket.
  const inBucket = { kind: 'bucket', url: 's3://site/', region: 'us-east-1', cacheBytes: 1 } as const;
  const [disk, bucket, entry] = await Promise.all(
    [DISK, BUCKET, ENTRY].map((id) => {
      const host = lan.addHost({ offload: true });
      const settings = { host: host.address, https, ...(id === BUCKET && { store: inBucket }) };
      return rig.addSite(id, settings, [...on(host), ...env]);
    }),
  );
  const client = lan.addHost({ offload: true });
  const objects = Object.fromEntries(
    [LARGE, SMALL].flatMap(({ paths, sizeBytes }) =>
      paths.map((path) => [path, { content: randomBytes(sizeBytes), holders: [DISK] }]),
    ),
  );
  rig.fill(objects);
  await disk.control.inventory();
  const rows: string[][] = [];

  async function copies(to: NodeProcess, label: string): Promise<void> {
    const agent = { host: to.settings.host, port: to.siteNode.agentPort };
    const [large, small] = [LARGE, SMALL].map(({ paths }) => paths.map((path) => keyFor(path, objects[path].content)));
    const perByte = await cpuSecondsOf([to, disk], () => disk.control.send(large, agent));
    const perObject = await cpuSecondsOf([to, disk], () => disk.control.send(small, agent));
    const [received, sent] = perByte.map(
      (seconds, index) =>
        `${((seconds * GiB) / large.length / LARGE.sizeBytes).toFixed(1)} s a GiB, and ${((1000 * perObject[index]) / small.length).toFixed(1)} ms an object`,
    );
    rows.push([`A copy, received into ${label}`, received], ['The same, at its sender', sent]);
  }

  async function serving(node: NodeProcess, label: string, requests: number, shape: Partial<Downloads> = {}) {
    const large = { paths: LARGE.paths, requests: 8, connections: 4, protocol: shape.protocol };
    const small = { paths: SMALL.paths, requests, connections: 8, ...shape };
    // The first round warms the compiler, and has each file hashed.
    await download(client, node, { ...large, requests: 4, connections: 1 });
    await download(client, node, small);
    const [byteSeconds] = await cpuSecondsOf([node], () => download(client, node, large));
    const [requestSeconds] = await cpuSecondsOf([node], () => download(client, node, small));
    const mbps = (large.requests * LARGE.sizeBytes * 8) / 1e6 / byteSeconds;
    rows.push([
      label,
      `${formatCount(mbps)} Mbit/s, or ${formatCount(requests / requestSeconds)} requests a second, a core`,
    ]);
  }

  try {
    await copies(entry, 'a folder');
    await copies(bucket, 'a bucket');
    for (const object of Object.values(objects)) object.holders = [DISK, BUCKET];
    await rig.publish(rig.manifest(objects, { serving: UNLIMITED }));
    await serving(disk, 'Held, HTTP/1.1', 10_000);
    await serving(disk, 'Held, HTTP/2', 10_000, { protocol: 'HTTP/2' });
    await serving(disk, 'Held, a new connection for each request', 500, { connections: 500 });
    const uncached = {
      serving: { ...UNLIMITED, cacheMiB: 0 },
      rttMs: [0, 1, 2].map((from) => [0, 1, 2].map((to) => (from === to ? 0 : from && to ? 10 : 50))),
    };
    await rig.publish(rig.manifest(objects, uncached));
    await serving(disk, 'Held, with no memory cache', 8000);
    await serving(bucket, 'Read from the bucket', 2000);
    await serving(entry, 'Misses, at the entry', 4000);
    return rows;
  } finally {
    s3.close();
  }
}
