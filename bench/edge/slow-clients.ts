import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, type TLSSocket } from 'node:tls';
import { formatCount } from '../../base/format.js';
import { GiB, KiB } from '../../base/units.js';
import { deployFiles } from './big-files.js';
import { HOST, type NodeProcess } from './node-process.js';
import type { Rig } from './rig.js';

const [HOLDER, ENTRY] = ['aws:holder-1', 'aws:entry-1'];
const WORKERS = 2;
const CLIENTS = 1000;
const READ_BYTES_A_SECOND = 64 * KiB;
const SECONDS = 8;

/** Of all a site's processes. `Pss` counts a page that they share once, and `Rss` once for each. */
function memoryBytes(site: NodeProcess, kind: 'Pss' | 'Rss'): number {
  const field = new RegExp(`^${kind}:\\s+(\\d+)`, 'm');
  const kibOf = (pid: number): number => Number(field.exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))?.[1]);
  return [site.ports.pid, ...site.workerPids()].reduce((sum, pid) => sum + kibOf(pid) * KiB, 0);
}

/** The peak memory of each site while a thousand TLS clients read a 1 GiB object slowly. */
export async function slowClients(rig: Rig, how: 'held' | 'routed'): Promise<string[]> {
  const holder = await rig.addSite(HOLDER, { https: await rig.https(), workers: WORKERS });
  const entry = how === 'held' ? holder : await rig.addSite(ENTRY, { https: await rig.https(), workers: WORKERS });
  await deployFiles(rig, HOLDER, { big: GiB });

  const sockets: TLSSocket[] = [];
  try {
    for (let client = 0; client < CLIENTS; client++) {
      const socket = connect({ host: HOST, port: entry.ports.httpsPort, rejectUnauthorized: false });
      await once(socket, 'secureConnect');
      // Half start at offsets of their own, so that they cannot share a fetch.
      const range = client % 2 === 0 ? '' : `Range: bytes=${client * 512 * KiB}-\r\n`;
      socket.on('error', () => {}).write(`GET /big HTTP/1.1\r\nHost: bench\r\n${range}\r\n`);
      sockets.push(socket);
    }
    const peak = { Pss: 0, Rss: 0 };
    for (let second = 0; second < SECONDS; second++) {
      for (const socket of sockets) socket.read(READ_BYTES_A_SECOND);
      await sleep(1000);
      for (const node of new Set([entry, holder])) {
        for (const kind of ['Pss', 'Rss'] as const) peak[kind] = Math.max(peak[kind], memoryBytes(node, kind));
      }
    }
    const { activeRequests } = await entry.control.status();
    if (activeRequests !== CLIENTS) throw new Error(`Only ${activeRequests} of the clients are still being served.`);
    const measured = `${formatCount(peak.Pss / 1e6)} MB (resident sizes add up to ${formatCount(peak.Rss / 1e6)} MB)`;
    return [`1,000 slow clients, 1 GiB object, ${how}`, measured, '', 'under 500 MB'];
  } finally {
    for (const socket of sockets) socket.destroy();
  }
}
