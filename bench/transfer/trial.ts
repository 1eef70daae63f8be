import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Host, joinByLink, type LinkShape } from './hosts.js';

export interface Setting {
  /** A link between two hosts, or one host's loopback with this MTU. */
  link: LinkShape | { loopbackMtu: number };
  folder: string;
  credentials: string;
  source: string;
  payloadBytes: number;
}

/** One run's hosts and empty target folder. */
export interface Trial extends Setting {
  near: Host;
  far: Host;
  /** The sender's device. */
  device: string;
  target: string;
}

/** Every run gets new hosts, so that none inherits another's queue or TCP metrics. */
export async function withTrial<T>(setting: Setting, run: (trial: Trial) => Promise<T>): Promise<T> {
  const { link, folder } = setting;
  const loopback = 'loopbackMtu' in link;
  const near = new Host(loopback ? '127.0.0.1' : '198.18.0.1');
  const far = loopback ? near : new Host('198.18.0.2');
  const target = join(folder, 'target');
  try {
    mkdirSync(target);
    // Every program finds the source in the page cache, whatever ran before it.
    execFileSync('find', [setting.source, '-type', 'f', '-exec', 'cat', '{}', '+'], { stdio: 'ignore' });
    if (loopback) near.run('ip', 'link', 'set', 'lo', 'mtu', String(link.loopbackMtu));
    else await joinByLink(near, far, link);
    return await run({ ...setting, near, far, target, device: loopback ? 'lo' : 'near' });
  } finally {
    for (const host of new Set([near, far])) await host.close();
    rmSync(target, { recursive: true, force: true });
    execFileSync('sync', ['--file-system', folder]);
  }
}
