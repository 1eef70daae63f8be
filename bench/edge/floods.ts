/**
 * One edge process's peak memory under clients that ask for much and take little, and what another client sees meanwhile.
 * They come from 127.0.0.1, which has no limit by address, so they stand for any number of addresses.
 */
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import * as http2 from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import * as tls from 'node:tls';
import { promisify } from 'node:util';
import { formatCount } from '../../base/format.js';
import { range } from '../../base/numbers.js';
import { KiB, MiB } from '../../base/units.js';
import { BOUNDS } from '../../delivery/http/clients.js';
import { deployFiles } from './big-files.js';
import { HOST } from './node-process.js';
import type { Rig } from './rig.js';

const SITE = 'aws:bench-1';
const SECONDS = 10;
const PAUSE_MS = 100;
const OPENED_AT_ONCE = 50;
const REQUEST = 'GET /big HTTP/1.1\r\nHost: bench\r\n\r\n';

/** Opens one client's connection. It gives what the client does every `PAUSE_MS`, and a connection that ends is opened again. */
type Client = (socket: tls.TLSSocket) => () => void;

const pipelines =
  (depth: number): Client =>
  (socket) =>
  () =>
    socket.writableNeedDrain || socket.write(REQUEST.repeat(depth));

const floodsStreams =
  (resets: boolean): Client =>
  (socket) => {
    const session = http2.connect('https://bench', { createConnection: () => socket }).on('error', () => {});
    let streams: http2.ClientHttp2Stream[] = [];
    return () => {
      if (resets) for (const stream of streams) stream.close(http2.constants.NGHTTP2_CANCEL);
      streams = streams.filter(({ closed }) => !closed);
      while (!session.closed && !session.destroyed && streams.length < BOUNDS.streams) {
        streams.push(session.request({ ':path': '/big' }).on('error', () => {}));
      }
    };
  };

const readsSlowly: Client = (socket) => {
  socket.write(REQUEST);
  return () => socket.read(4 * KiB);
};

/** Opening ten thousand connections can take longer than the edge keeps an idle one. */
const idles: Client = (socket) => {
  const ask = (): boolean => socket.write(REQUEST.replace('GET', 'HEAD'));
  const asking = setInterval(ask, 0.8 * BOUNDS.idleSeconds * 1000);
  socket.once('close', () => clearInterval(asking));
  ask();
  return () => socket.resume();
};

interface Flood {
  label: string;
  protocol: string;
  clients: [count: number, client: Client][];
  targetMb: number;
}

const FLOODS = {
  pipelining: {
    label: '100 clients that pipeline and never read',
    protocol: 'http/1.1',
    clients: [
      [50, pipelines(10)],
      [50, pipelines(2000)],
    ],
    targetMb: 400,
  },
  streams: {
    label: '100 clients of 100 unread streams, ten of which reset them',
    protocol: 'h2',
    clients: [
      [90, floodsStreams(false)],
      [10, floodsStreams(true)],
    ],
    targetMb: 400,
  },
  slow: { label: '1,000 slow clients', protocol: 'http/1.1', clients: [[1000, readsSlowly]], targetMb: 400 },
  full: {
    label: '4,000 slow clients and 5,900 idle ones',
    protocol: 'http/1.1',
    clients: [
      [5900, idles],
      [4000, readsSlowly],
    ],
    targetMb: 1000,
  },
} satisfies Record<string, Flood>;

/** In a process of its own, so that the time is the server's and not that of this busy one. */
async function visit(url: string): Promise<number> {
  const flags = ['--silent', '--fail', '--insecure', '--noproxy', '*', '--max-time', '30', '--output', '/dev/null'];
  const { stdout } = await promisify(execFile)('curl', [...flags, '--write-out', '%{time_total}', url]);
  return Number(stdout) * 1000;
}

export async function flood(rig: Rig, name: keyof typeof FLOODS): Promise<string[]> {
  const { label, protocol, clients, targetMb }: Flood = FLOODS[name];
  const site = await rig.addSite(SITE, { https: await rig.https() });
  await deployFiles(rig, SITE, { big: 256 * MiB, small: 10 * KiB });
  const [worker] = site.workerPids();
  const secureContext = tls.createSecureContext();
  const options = { host: HOST, port: site.ports.httpsPort, rejectUnauthorized: false, secureContext };
  const open = async (client: Client): Promise<{ client: Client; socket: tls.TLSSocket; act(): void }> => {
    const socket = tls.connect({ ...options, ALPNProtocols: [protocol] });
    await once(socket, 'secureConnect');
    return { client, socket: socket.on('error', () => {}), act: client(socket) };
  };

  const connections: Awaited<ReturnType<typeof open>>[] = [];
  for (const [count, client] of clients) {
    for (let left = count; left > 0; left -= OPENED_AT_ONCE)
      connections.push(...(await Promise.all(range(Math.min(left, OPENED_AT_ONCE)).map(() => open(client)))));
  }
  const stillOpen = connections.filter(({ socket }) => !socket.destroyed).length;
  const endMs = Date.now() + SECONDS * 1000;
  const waitsMs: number[] = [];
  const visitor = (async () => {
    for (; Date.now() < endMs; await sleep(PAUSE_MS)) {
      waitsMs.push(await visit(`${site.httpsUrl}/small`));
    }
  })();
  const flooding = (async () => {
    for (; Date.now() < endMs; await sleep(PAUSE_MS)) {
      for (const [index, { client, socket }] of connections.entries()) {
        if (socket.destroyed && Date.now() < endMs) connections[index] = await open(client);
        connections[index].act();
      }
    }
  })();
  await Promise.all([visitor, flooding]).finally(() => {
    for (const { socket } of connections) socket.destroy();
  });
  const peakBytes = Number(/^VmHWM:\s+(\d+)/m.exec(readFileSync(`/proc/${worker}/status`, 'utf8'))?.[1]) * KiB;
  const answered = `another client got ${waitsMs.length} answers, the slowest in ${(Math.max(...waitsMs) / 1000).toFixed(2)} s`;
  return [
    label,
    `${formatCount(peakBytes / 1e6)} MB, with ${formatCount(stillOpen)} open at the start; ${answered}`,
    '',
    `under ${formatCount(targetMb)} MB`,
  ];
}
