/** Runs a script on a machine through the system's `ssh`, so that the user's config, agent and known hosts apply. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { z } from 'zod';
import { fromCallersFolder } from '../project/folders.js';
import { failureOf } from './failure.js';

export const login = z.object({
  /** As ssh takes it. */
  destination: z.string(),
  /** For a VM that the stack made: the only host key to accept, and the private key to log in with. */
  pinned: z.object({ hostKey: z.string(), clientKey: z.string() }).optional(),
});
export type Login = z.infer<typeof login>;

const OPTIONS = ['BatchMode=yes', 'ConnectTimeout=10', 'ServerAliveInterval=10', 'ServerAliveCountMax=3'];

// The command line is always these two, which any login shell can run. The script and every secret come on standard
// input. `read` and `dd bs=1` take no byte beyond the script, so the rest is the script's own to read.
const AS_ROOT = 'as=; test "$(id -u)" != 0 && sudo -n sh -c : 2>/dev/null && as="sudo -n"; exec $as sh -c "$0"';
const LOAD = 'read -r length && eval "$(dd bs=1 count="$length" 2>/dev/null)"';

/** What a script told with `say NAME VALUE`. Other output, such as a login's greeting, is ignored. */
export type Said = (name: string) => string[];

export interface RunOptions {
  /** Follows the script on its standard input. */
  input?: () => AsyncIterable<Uint8Array>;
  signal?: AbortSignal;
}

/** The script runs in `sh`, as root where the login allows that. Rejects with an `SshFailure`. */
export async function runScript(to: Login, script: string, { input, signal }: RunOptions = {}): Promise<Said> {
  // In braces, a script that was cut short on the way is a syntax error, and none of it runs.
  const whole = `{
set -eu
export LC_ALL=C PATH="$PATH:/usr/sbin:/sbin"
say() { printf '\\nedgeplan: %s\\n' "$*"; }
${script}
}`;
  async function* send(): AsyncGenerator<Uint8Array> {
    yield Buffer.from(`${Buffer.byteLength(whole)}\n${whole}`);
    if (input) yield* input();
  }
  const command = `sh -c '${AS_ROOT}' '${LOAD}'`;
  const result = await withKeys(to, (keys) =>
    ssh(['-T', ...[...OPTIONS, ...keys].flatMap((option) => ['-o', option]), to.destination, command], send(), signal),
  );
  const failure = failureOf(to.destination, result);
  if (failure) throw failure;
  const lines = result.stdout.split('\n');
  return (name) =>
    lines.flatMap((line) => (`${line} `.startsWith(`edgeplan: ${name} `) ? [line.slice(name.length + 11)] : []));
}

/** The host that ssh would connect to, by the user's config. It makes no connection. */
export async function hostOf(destination: string): Promise<string> {
  const { stdout } = await ssh(['-G', destination], []);
  return /^hostname (\S+)/m.exec(stdout)?.[1] ?? destination.replace(/^ssh:\/\/|.*@|:\d+$/g, '');
}

/** For a word that `sh` must take literally. */
export const quoted = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

/** `EDGEPLAN_SSH` goes through a shell, as `GIT_SSH_COMMAND` does. */
async function ssh(args: string[], input: AsyncIterable<Uint8Array> | Uint8Array[], signal?: AbortSignal) {
  const command = `${process.env.EDGEPLAN_SSH || 'exec ssh'} "$@"`;
  const child = spawn('sh', ['-c', command, 'ssh', ...args], { cwd: fromCallersFolder('.'), signal });
  // Where ssh ends before it has read everything, its exit code says why.
  pipeline(Readable.from(input), child.stdin).catch(() => {});
  const [[code], stdout, stderr] = await Promise.all([once(child, 'exit'), text(child.stdout), text(child.stderr)]);
  return { code: code as number | null, stdout, stderr };
}

async function withKeys<Result>({ pinned }: Login, run: (options: string[]) => Promise<Result>): Promise<Result> {
  if (!pinned) return run([]);
  const folder = await mkdtemp(join(tmpdir(), 'edgeplan-ssh-'));
  try {
    const [key, knownHosts] = ['key', 'known_hosts'].map((name) => join(folder, name));
    await writeFile(key, pinned.clientKey, { mode: 0o600 });
    await writeFile(knownHosts, `edgeplan ${pinned.hostKey}\n`);
    return await run([
      `IdentityFile="${key}"`,
      'IdentitiesOnly=yes',
      'HostKeyAlias=edgeplan',
      'HostKeyAlgorithms=ssh-ed25519',
      `UserKnownHostsFile="${knownHosts}"`,
      'GlobalKnownHostsFile=/dev/null',
      'StrictHostKeyChecking=yes',
      // A shared connection to this address may lead to the VM that had it before.
      'ControlPath=none',
    ]);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
