import { mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

export const WORK_FOLDER = '.edgeplan';
/** The file backend, relative to the config's folder. */
export const STATE_FOLDER = `${WORK_FOLDER}/state`;

/** The user's own, for what every project shares: the engine, its plugins and the VMs' bundle. */
export function cacheFolder(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'edgeplan');
}

/**
 * Without this option the backend keeps a side file that it does not write atomically, and a run that is killed at that
 * moment leaves a state that Pulumi cannot load.
 */
export const KILL_SAFE_STATE = 'metadata=skip';

export function stateFolder(configFile: string): string {
  return resolve(dirname(configFile), STATE_FOLDER);
}

/** What this machine keeps for one stack: its passphrase, its settings, its rollout's job and its local nodes. */
export function stackFolder(configFile: string, stack: string): string {
  return resolve(dirname(configFile), WORK_FOLDER, 'stacks', stack);
}

/** Holds a folder for each local process. */
export function nodesFolder(configFile: string, stack: string): string {
  return join(stackFolder(configFile, stack), 'nodes');
}

/** Makes it private, and hides it from git: it holds keys. */
export function makeStackFolder(configFile: string, stack: string): string {
  const folder = stackFolder(configFile, stack);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  writeFileSync(join(folder, '../../.gitignore'), '*\n');
  return folder;
}

/** Holds the folder that the `edgeplan` command was run in, for its plugins, which the engine starts in another. */
export const CALLER_VARIABLE = 'EDGEPLAN_CALLER_FOLDER';

/** For a path in an environment variable. */
export function fromCallersFolder(path: string): string {
  return resolve(process.env[CALLER_VARIABLE] ?? '', path);
}
