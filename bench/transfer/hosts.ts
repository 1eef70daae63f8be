/** Test hosts: network namespaces of our own, and the processes started in them. */
import { type ChildProcess, execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { packagePath } from '../../base/package.js';

const LINK_LIFETIME_SECONDS = 900;
const READY_LIMIT_MS = 20_000;
let made = 0;
const open = new Set<Host>();

/** A namespace outlasts the process that made it, so a benchmark that is interrupted or crashes removes its own first. */
export function closeHostsOnInterrupt(): void {
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
  process.once('exit', () => {
    for (const host of open) host.remove();
  });
}

/** Whether this user may make network namespaces. */
export function canMakeHosts(): boolean {
  return (
    process.platform === 'linux' &&
    process.getuid?.() === 0 &&
    spawnSync('unshare', ['--net', 'ip', 'link']).status === 0
  );
}

export interface Started {
  child: ChildProcess;
  exited: Promise<{ code: number | null; stdout: string; stderr: string }>;
  stop(): Promise<unknown>;
}

export class Host {
  readonly name = `edgeplan-${process.pid}-${made++}`;
  private readonly started: Started[] = [];

  constructor(readonly address: string) {
    execFileSync('ip', ['netns', 'add', this.name]);
    open.add(this);
    this.run('ip', 'link', 'set', 'lo', 'up');
  }

  run(...command: string[]): string {
    return execFileSync('ip', ['netns', 'exec', this.name, ...command], { encoding: 'utf8' });
  }

  start(...command: string[]): Started {
    const child = spawn('ip', ['netns', 'exec', this.name, ...command], { stdio: ['ignore', 'pipe', 'pipe'] });
    const output = { stdout: '', stderr: '' };
    for (const stream of ['stdout', 'stderr'] as const) {
      child[stream].on('data', (chunk) => {
        output[stream] += chunk;
      });
    }
    const exited = once(child, 'close').then(([code]) => ({ code, ...output }));
    const stop = (): Promise<unknown> => {
      child.kill('SIGKILL');
      return exited;
    };
    const started = { child, exited, stop };
    this.started.push(started);
    return started;
  }

  async listening(port: number, protocol: 'tcp' | 'udp'): Promise<void> {
    for (const startedAtMs = performance.now(); performance.now() - startedAtMs < READY_LIMIT_MS; await sleep(30)) {
      if (this.run('ss', '-Hln', `--${protocol}`, `sport = :${port}`).trim()) return;
    }
    throw new Error(`Nothing listens on ${protocol} port ${port}.`);
  }

  /** IP bytes through one of its devices so far. */
  bytesThrough(device: string, direction: 'rx' | 'tx'): number {
    return Number(this.run('cat', `/sys/class/net/${device}/statistics/${direction}_bytes`));
  }

  async close(): Promise<void> {
    this.remove();
    await Promise.all(this.started.map(({ stop }) => stop()));
  }

  /** Kills what runs here, and deletes the namespace. */
  remove(): void {
    if (!open.delete(this)) return;
    // What was started here may have forked, as rsync does. Nothing else is in this namespace.
    for (const pid of execFileSync('ip', ['netns', 'pids', this.name], { encoding: 'utf8' }).match(/\d+/g) ?? []) {
      try {
        process.kill(Number(pid), 'SIGKILL');
      } catch {
        // It ended a moment ago.
      }
    }
    execFileSync('ip', ['netns', 'del', this.name]);
  }
}

export interface LinkShape {
  mbit: number;
  rttMs: number;
  lossPercent: number;
}

/** Joins devices as link.ts describes. They start out on `host`, and end with it. */
export async function startLinks(
  host: Host,
  { mbit, rttMs, lossPercent }: LinkShape,
  layout: 'pair' | 'star',
  devices: string[],
): Promise<void> {
  const shape = [mbit, rttMs, lossPercent, LINK_LIFETIME_SECONDS].map(String);
  const link = host.start(process.execPath, packagePath('dist/bench/transfer/link.js'), ...shape, layout, ...devices);
  const failed = await Promise.race([link.exited, link.child.stdout && once(link.child.stdout, 'data').then(() => {})]);
  if (failed) throw new Error(`The link did not start: ${failed.stderr}`);
}

/** For `ip link set DEVICE`: Google Cloud's MTU, and a queue that outlasts any pause of the link's process. */
export const LINK_UP = ['mtu', '1460', 'txqueuelen', '20000', 'up'];

/** Joins two hosts by the devices `near` and `far`. The link ends with `near`. */
export async function joinByLink(near: Host, far: Host, shape: LinkShape): Promise<void> {
  await startLinks(near, shape, 'pair', ['near', 'far']);
  near.run('ip', 'link', 'set', 'far', 'netns', far.name);
  for (const [device, host] of Object.entries({ near, far })) {
    host.run('ip', 'address', 'add', `${host.address}/30`, 'dev', device);
    host.run('ip', 'link', 'set', device, ...LINK_UP);
  }
}

/** In seconds, user and system together. `ended` is that of the process's children that have ended. */
export function cpuTime(pid: number | undefined): { own: number; ended: number } {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').map(Number);
  return { own: (fields[11] + fields[12]) / 100, ended: (fields[13] + fields[14]) / 100 };
}

/** The most resident memory that a running process has had; 0 once it has ended. */
export function peakMemoryBytes({ child }: Started): number {
  try {
    return Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))?.[1] ?? 0) * 1024;
  } catch {
    return 0;
  }
}
