/**
 * Staged files are named `NAMEHASH.PID.SESSION.part`. One whose session is over is an orphan, which a later session
 * may take over by renaming it; so two sessions, even of two processes, never write one file.
 */
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { readdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join, posix } from 'node:path';
import { codeOf } from '../../base/errors.js';
import { sha256Of } from '../../base/sha256.js';
import { ignoreMissing, removeIfEmpty } from '../folder/staging.js';
import type { ContentStore } from '../store/store.js';

const PART_NAME = /^([0-9a-f]{32})\.(\d+)\.([0-9a-f]+)\.part$/;
const KEEP_ORPHANS_MS = 7 * 86_400_000;
const liveSessions = new Set<string>();

/** One session's view of a store's staging folders. */
export class Parts {
  private readonly session = randomBytes(6).toString('hex');
  private readonly orphans = new Map<string, { path: string; sizeBytes: number }[]>();
  /** The staging folder for each folder of names, and the search of each staging folder for orphans. */
  private readonly folders = new Map<string, string>();
  private readonly searches = new Map<string, Promise<void>>();

  constructor(private readonly store: ContentStore) {
    liveSessions.add(this.session);
  }

  /** Also deletes the orphans that nobody came back for. */
  findOrphans(folder = this.store.stagingFolder): Promise<void> {
    const search = this.searches.get(folder) ?? this.search(folder);
    this.searches.set(folder, search);
    return search;
  }

  pathOf(name: string): string {
    return join(this.folderOf(name), `${partPrefixOf(name)}.${process.pid}.${this.session}.part`);
  }

  /** Moves the longest orphan that could be the object's start to `pathOf(name)`, and returns its size. */
  async adopt(name: string, maxBytes: number): Promise<number | undefined> {
    await this.findOrphans(this.folderOf(name));
    if (this.orphans.size === 0) return undefined;
    const key = partPrefixOf(name);
    const orphans = (this.orphans.get(key) ?? []).sort((a, b) => b.sizeBytes - a.sizeBytes);
    this.orphans.delete(key);
    const best = orphans.find(({ path, sizeBytes }) => sizeBytes <= maxBytes && dirname(path) === this.folderOf(name));
    for (const orphan of orphans) if (orphan !== best) await rm(orphan.path, { force: true });
    return best && rename(best.path, this.pathOf(name)).then(() => best.sizeBytes, ignoreMissing);
  }

  /** Leaves this transfer's files to later ones. */
  async abandon(): Promise<void> {
    liveSessions.delete(this.session);
    for (const folder of this.searches.keys()) await removeIfEmpty(folder);
  }

  private folderOf(name: string): string {
    const parent = posix.dirname(name);
    const folder = this.folders.get(parent) ?? this.store.stagingFolderOf?.(name) ?? this.store.stagingFolder;
    this.folders.set(parent, folder);
    return folder;
  }

  private async search(folder: string): Promise<void> {
    for (const file of (await readdir(folder).catch(ignoreMissing)) ?? []) {
      const [, key, pid, session] = PART_NAME.exec(file) ?? [];
      if (!key || (Number(pid) === process.pid ? liveSessions.has(session) : isRunning(Number(pid)))) continue;
      const path = join(folder, file);
      const stats = await stat(path).catch(ignoreMissing);
      if (!stats) continue;
      if (Date.now() - stats.mtimeMs > KEEP_ORPHANS_MS) await rm(path, { force: true });
      else this.orphans.set(key, [...(this.orphans.get(key) ?? []), { path, sizeBytes: stats.size }]);
    }
  }
}

/** For a file that no session will resume. If its process is killed, it is deleted like any other old orphan. */
export function scratchPartName(): string {
  return `${randomBytes(16).toString('hex')}.${process.pid}.0.part`;
}

export function partPrefixOf(name: string): string {
  return sha256Of(name).slice(0, 32);
}

export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    // A killed process that nobody has reaped still answers.
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}
