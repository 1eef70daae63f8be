import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { packagePath } from '../../base/package.js';
import type { NodeControl } from '../../delivery/admin-api/api.js';
import { connect } from '../../delivery/admin-api/client.js';
import type { Address, SiteNode } from '../../delivery/manifest/manifest.js';
import { type NodeSettings, READY_FILE, type Ready, ready } from '../../delivery/node/settings.js';
import type { Credentials } from '../../transfer-agent/credentials/credentials.js';

export const HOST = '127.0.0.1';

export function childrenOf(pid: number | undefined): number[] {
  const { stdout } = spawnSync('pgrep', ['-P', `${pid}`], { encoding: 'utf8' });
  return stdout.split('\n').filter(Boolean).map(Number);
}

/** One real node. A restart keeps its ports. */
export class NodeProcess {
  settings: NodeSettings;
  ports: Ready = { pid: 0, controlPort: 0 };
  /** What it has written to standard error. */
  output = '';
  readonly #operator: Credentials;
  readonly #build: string;
  #child: ChildProcess | undefined;

  constructor(settings: NodeSettings, operator: Credentials, build = packagePath()) {
    this.#build = build;
    this.settings = settings;
    this.#operator = operator;
  }

  get url(): string {
    return `http://${this.settings.host}:${this.ports.httpPort}`;
  }

  get httpsUrl(): string {
    return `https://${this.settings.host}:${this.ports.httpsPort}`;
  }

  get address(): Address {
    return { host: this.settings.host, port: this.ports.controlPort };
  }

  get control(): NodeControl {
    return connect(this.address, this.#operator);
  }

  get siteNode(): SiteNode {
    const { httpPort = 0, controlPort, peerPort = 0, agentPort = 0 } = this.ports;
    return { host: this.settings.host, httpPort, controlPort, peerPort, agentPort };
  }

  get storeFolder(): string {
    return join(this.settings.dataFolder, 'store');
  }

  /** `wrapper` is a command that runs the node, such as `taskset -c 0`. */
  async start(wrapper: string[] = []): Promise<this> {
    const { dataFolder } = this.settings;
    const [settingsFile, readyFile] = [join(dataFolder, 'settings.json'), join(dataFolder, READY_FILE)];
    mkdirSync(dataFolder, { recursive: true });
    writeFileSync(settingsFile, JSON.stringify(this.settings));
    rmSync(readyFile, { force: true });
    const [command, ...args] = [...wrapper, process.execPath, join(this.#build, 'dist/delivery/main.js'), settingsFile];
    const child = spawn(command, args, { stdio: ['ignore', 'ignore', 'pipe'] });
    this.#child = child;
    child.stderr.on('data', (text) => {
      this.output += text;
    });
    while (!existsSync(readyFile)) {
      if (child.exitCode !== null || child.signalCode) throw new Error(`The node did not start:\n${this.output}`);
      await sleep(20);
    }
    this.ports = ready.parse(JSON.parse(readFileSync(readyFile, 'utf8')));
    const { pid: _, httpsPort: __, ...fixed } = this.ports;
    this.settings = { ...this.settings, ...fixed };
    return this;
  }

  workerPids(): number[] {
    return childrenOf(this.#child?.pid);
  }

  /** Signals the node and its workers. */
  signalAll(signal: NodeJS.Signals): void {
    for (const pid of this.workerPids()) process.kill(pid, signal);
    this.#child?.kill(signal);
  }

  /** Resolves to the exit code. SIGKILL goes to the workers too, as when a VM dies. */
  async stop(signal: 'SIGKILL' | 'SIGTERM' = 'SIGKILL'): Promise<number | null> {
    const child = this.#child;
    if (!child?.pid || child.exitCode !== null || child.signalCode) return child?.exitCode ?? null;
    if (signal === 'SIGKILL') this.signalAll(signal);
    else child.kill(signal);
    await once(child, 'exit');
    return child.exitCode;
  }
}
