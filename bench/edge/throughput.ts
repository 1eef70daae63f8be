import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { formatBytes, formatCount } from '../../base/format.js';
import { KiB, MiB } from '../../base/units.js';
import { issueCredentials } from '../../transfer-agent/credentials/credentials.js';
import { startNginx } from './nginx.js';
import { childrenOf, HOST } from './node-process.js';
import type { Rig } from './rig.js';

const SITE = 'aws:bench-1';
const CONNECTIONS = 64;
const ROUNDS = 3;
const SECONDS = 3;
const SERVER_CORE = ['taskset', '-c', '0'];
const CLIENT_CORE = ['-c', '1'];

const CASES = {
  small: { sizeBytes: 10 * KiB, target: 0.5 },
  large: { sizeBytes: 1 * MiB, target: 0.7 },
  // Too large for the memory cache, so every byte is read from the file.
  file: { sizeBytes: 16 * MiB, target: undefined },
};

interface Server {
  port?: number;
  /** Of its one worker. */
  pid: number;
}

/** Linux reports a process's user and system time in hundredths of a second. */
function cpuSeconds(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** wrk may be the limit, which would flatter the slower server. The rate by the server's own CPU time cannot. */
async function load({ port, pid }: Server, seconds: number): Promise<{ perSecond: number; perCpuSecond: number }> {
  const wrk = [
    'wrk',
    '-t1',
    `-c${CONNECTIONS}`,
    `-d${seconds}s`,
    '--timeout',
    '10s',
    `https://${HOST}:${port}/object.bin`,
  ];
  const beforeSeconds = cpuSeconds(pid);
  const { stdout } = await promisify(execFile)('taskset', [...CLIENT_CORE, ...wrk]);
  if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(`wrk saw errors:\n${stdout}`);
  return {
    perSecond: Number(/Requests\/sec:\s+([\d.]+)/.exec(stdout)?.[1]),
    perCpuSecond: Number(/(\d+) requests in/.exec(stdout)?.[1]) / (cpuSeconds(pid) - beforeSeconds),
  };
}

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

/** One object over TLS from an edge and from nginx in turn, each on one core with its access log on. */
export async function throughput(rig: Rig, name: keyof typeof CASES): Promise<string[]> {
  const { sizeBytes, target } = CASES[name];
  const content = randomBytes(sizeBytes);
  const site = await rig.addSite(SITE, { https: await rig.https() }, SERVER_CORE);
  await rig.deploy({ 'object.bin': { content, holders: [SITE] } });
  const root = join(rig.folder, 'root');
  mkdirSync(root);
  writeFileSync(join(root, 'object.bin'), content);
  const nginx = await startNginx({
    folder: join(rig.folder, 'nginx'),
    root,
    tls: await issueCredentials(rig.authority, 'localhost'),
    directives: ['keepalive_requests 100000000;', 'open_file_cache max=100;', 'tcp_nodelay on;'],
    wrapper: SERVER_CORE,
  });
  try {
    const servers = [
      { port: site.ports.httpsPort, pid: site.workerPids()[0] },
      { port: nginx.port, pid: childrenOf(nginx.pid)[0] },
    ];
    for (const server of servers) await load(server, 2);
    const runs: Awaited<ReturnType<typeof load>>[][] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      for (const [index, server] of servers.entries()) runs[index].push(await load(server, SECONDS));
    }
    const [own, peer] = runs.map((each) => median(each.map(({ perSecond }) => perSecond)));
    const [ownByCpu, peerByCpu] = runs.map((each) => median(each.map(({ perCpuSecond }) => perCpuSecond)));
    const show = (rate: number): string =>
      sizeBytes < MiB ? `${formatCount(rate)} requests/s` : `${formatCount((rate * sizeBytes) / MiB)} MiB/s`;
    const measured = `${show(own)} (${(own / peer).toFixed(2)} × nginx; ${(ownByCpu / peerByCpu).toFixed(2)} × by CPU time)`;
    return [`${formatBytes(sizeBytes)} object over TLS`, measured, show(peer), target ? `${target} × nginx` : ''];
  } finally {
    await nginx.stop();
  }
}
