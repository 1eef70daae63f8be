import { readdir, readFile, rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { ExitCode, messageOf, UserError } from '../../base/errors.js';
import { printable } from '../../base/format.js';
import { commandOf } from '../project/processes.js';

/** How long an engine whose `edgeplan` was killed gets to save the state and end. */
const ORPHAN_WAIT_MS = 60_000;
const POLL_MS = 100;

const lockSchema = z.object({ pid: z.int(), username: z.string(), hostname: z.string(), timestamp: z.string() });
type Lock = z.infer<typeof lockSchema>;

/** The update's message, which also shows in the engine's command line whom it works for. */
export const ownerMessage = (): string => `edgeplan (pid ${process.pid})`;

function isOrphan(pid: number): boolean {
  const owner = /edgeplan \(pid (\d+)\)/.exec(commandOf(pid) ?? '')?.[1];
  return owner !== undefined && !commandOf(Number(owner));
}

async function isAbandoned({ pid, hostname: host }: Pick<Lock, 'pid' | 'hostname'>): Promise<boolean> {
  if (host !== hostname()) return false;
  for (const deadlineMs = Date.now() + ORPHAN_WAIT_MS; isOrphan(pid) && Date.now() < deadlineMs; ) await sleep(POLL_MS);
  return !commandOf(pid);
}

/** Removes the file backend's locks whose owner on this machine is dead. Throws where any other is left. */
export async function clearDeadLocks(lockFolder: string, say: (line: string) => void): Promise<void> {
  const names = await readdir(lockFolder).catch(() => []);
  for (const file of names.filter((name) => name.endsWith('.json')).map((name) => join(lockFolder, name))) {
    const text = await readFile(file, 'utf8').catch(() => undefined);
    if (text === undefined) continue;
    const lock = parseLock(text);
    if (!lock || !(await isAbandoned(lock))) {
      const owner = lock
        ? `${lock.username}@${lock.hostname} (pid ${lock.pid}) since ${lock.timestamp}`
        : 'an unknown run';
      throw new UserError(
        `The stack is locked by ${printable(owner)}. Wait for that run to end. If it has ended, remove ${file}.`,
        ExitCode.failed,
      );
    }
    await Promise.all([file, `${file}.attrs`].map((path) => rm(path, { force: true })));
    say(`Cleared the lock of a run that died (pid ${lock.pid}).`);
  }
}

/** Whether the engine was refused only for locks whose owner on this machine is dead. */
export async function areDeadLocks(error: unknown): Promise<boolean> {
  const said = messageOf(error instanceof Error ? (error.cause ?? error) : error);
  const owners = [...said.matchAll(/created by \S*@(\S+) \(pid (\d+)\)/g)];
  const verdicts = await Promise.all(owners.map(([, host, pid]) => isAbandoned({ hostname: host, pid: Number(pid) })));
  return verdicts.length > 0 && !verdicts.includes(false);
}

function parseLock(text: string): Lock | undefined {
  try {
    return lockSchema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}
