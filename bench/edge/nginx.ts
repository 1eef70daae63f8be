import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { listen } from '../../delivery/http/server.js';
import { childrenOf, HOST } from './node-process.js';

export interface Nginx {
  port: number;
  pid: number | undefined;
  stop(): Promise<void>;
}

export interface NginxOptions {
  /** For its configuration and logs. */
  folder: string;
  root: string;
  /** Lines for its `server` block. */
  directives?: string[];
  tls?: { cert: string; key: string };
  wrapper?: string[];
}

export async function freePort(): Promise<number> {
  const server = createServer();
  const port = await listen(server, HOST, 0);
  await once(server.close(), 'close');
  return port;
}

/** nginx with one worker, as the edge's oracle and as its peer in benchmarks. */
export async function startNginx({ folder, root, directives = [], tls, wrapper = [] }: NginxOptions): Promise<Nginx> {
  mkdirSync(folder, { recursive: true });
  const port = await freePort();
  if (tls) writeFileSync(join(folder, 'tls.pem'), `${tls.cert}\n${tls.key}`);
  const config = `
    daemon off; worker_processes 1; pid nginx.pid; worker_rlimit_nofile 4096;
    ${userInfo().uid === 0 ? 'user root;' : ''}
    events { worker_connections 2048; }
    http {
      ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`).join(' ')}
      access_log access.log combined buffer=64k;
      server {
        listen ${HOST}:${port} ${tls ? 'ssl http2' : ''};
        ${tls ? 'ssl_certificate tls.pem; ssl_certificate_key tls.pem; ssl_protocols TLSv1.3;' : ''}
        root ${JSON.stringify(root)};
        ${directives.join('\n')}
      }
    }`;
  writeFileSync(join(folder, 'nginx.conf'), config);
  const [command, ...args] = [...wrapper, 'nginx', '-p', folder, '-c', 'nginx.conf', '-e', 'error.log'];
  const child = spawn(command, args, { stdio: ['ignore', 'ignore', 'inherit'] });
  const exited = once(child, 'exit');
  // It starts its worker once it listens.
  while (childrenOf(child.pid).length === 0) {
    if (child.exitCode !== null) throw new Error('nginx did not start.');
    await sleep(20);
  }
  return {
    port,
    pid: child.pid,
    async stop() {
      child.kill();
      await exited;
    },
  };
}
