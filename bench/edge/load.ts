/** Load from the second core: wrk for HTTP/1.1, and h2load for HTTP/2. Both count bytes, of unfinished answers too. */
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { HOST } from './node-process.js';

export type Protocol = 'HTTP/1.1' | 'HTTP/2';

export interface Load {
  protocol: Protocol;
  /** Asked for in turn. */
  paths: string[];
  /** Requests open at once: a connection each, or for HTTP/2 a stream each, eight to a connection. */
  clients: number;
  seconds: number;
  /** For wrk's script. */
  folder: string;
}

export interface Server {
  port?: number;
  /** Of its one worker. */
  pid: number;
}

/** In bytes. The client may be the limit, which flatters the slower server. The rate by the server's CPU time cannot. */
export interface Rate {
  perSecond: number;
  perCpuSecond: number;
  /** Of the machine's CPU time, the share that went to other processes, or that a VM's host kept. */
  disturbance: number;
}

const STREAMS_A_CONNECTION = 8;

/** Linux counts CPU time in hundredths of a second. The client's is that of this process's ended children. */
function cpuTicks(serverPid: number): { server: number; others: number; all: number } {
  const sumAt = (process: number | 'self', field: number): number => {
    const fields = readFileSync(`/proc/${process}/stat`, 'utf8').split(') ')[1].split(' ');
    return Number(fields[field]) + Number(fields[field + 1]);
  };
  const machine = readFileSync('/proc/stat', 'utf8').split(/\s+/).slice(1, 9).map(Number);
  const [user, nice, system, , , , , stolen] = machine;
  const [server, client] = [sumAt(serverPid, 11), sumAt('self', 13)];
  return {
    server,
    others: user + nice + system + stolen - server - client,
    all: machine.reduce((sum, each) => sum + each),
  };
}

async function onClientCore(command: string[]): Promise<string> {
  return (await promisify(execFile)('taskset', ['-c', '1', ...command])).stdout;
}

async function wrk(origin: string, { paths, clients, seconds, folder }: Load): Promise<number> {
  const script = join(folder, 'wrk.lua');
  writeFileSync(
    script,
    `local paths, turn = { ${paths.map((path) => `"/${path}"`)} }, 0
     request = function() turn = turn + 1; return wrk.format(nil, paths[turn % #paths + 1]) end
     done = function(s) print(string.format("bytes %.0f in %.0f", s.bytes, s.duration)) end`,
  );
  const report = await onClientCore([
    'wrk',
    '-t1',
    `-c${clients}`,
    `-d${seconds}s`,
    '--timeout',
    '60s',
    '-s',
    script,
    origin,
  ]);
  const [, bytes, microseconds] = /bytes (\d+) in (\d+)/.exec(report) ?? [];
  if (!bytes || /Non-2xx|Socket errors/.test(report)) throw new Error(`wrk saw errors:\n${report}`);
  return (Number(bytes) / Number(microseconds)) * 1e6;
}

async function h2load(origin: string, { paths, clients, seconds }: Load): Promise<number> {
  const shape = [`-c${clients / STREAMS_A_CONNECTION}`, `-m${STREAMS_A_CONNECTION}`, `-D${seconds}`];
  const report = await onClientCore(['h2load', ...shape, ...paths.map((path) => `${origin}/${path}`)]);
  const [, bytes] = /\((\d+)\) data/.exec(report) ?? [];
  const isClean = /protocol: h2\n/.test(report) && / 0 failed, 0 errored/.test(report) && / 0 4xx, 0 5xx/.test(report);
  if (!bytes || !isClean) throw new Error(`h2load saw errors:\n${report}`);
  return Number(bytes) / seconds;
}

export async function measure({ port, pid }: Server, load: Load): Promise<Rate> {
  const before = cpuTicks(pid);
  const perSecond = await (load.protocol === 'HTTP/2' ? h2load : wrk)(`https://${HOST}:${port}`, load);
  const after = cpuTicks(pid);
  return {
    perSecond,
    perCpuSecond: (100 * perSecond * load.seconds) / (after.server - before.server),
    disturbance: Math.max(0, (after.others - before.others) / (after.all - before.all)),
  };
}
