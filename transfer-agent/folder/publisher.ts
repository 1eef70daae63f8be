import {
  chmodSync,
  chownSync,
  closeSync,
  lstatSync,
  mkdirSync,
  openSync,
  renameSync,
  rmdirSync,
  unlinkSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../../base/errors.js';
import { Turns } from '../../base/turns.js';
import { syncFileSystem } from '../native/files.js';
import { quoteName } from '../store/names.js';
import { sync } from './descriptors.js';

/** From this many paths on, one `syncfs` is cheaper than a journal commit for each. */
const SYNCFS_FROM = 16;
/** When files come faster than they are synced, waiting a little makes the groups large. */
const GATHER = { fromFiles: 3, ms: 25 };
const PERMISSION_BITS = 0o777;
const GROUP_BITS = 0o070;

interface Pending {
  stagedFile: string;
  name: string;
  onPlaced(path: string): void;
  resolve(): void;
  reject(error: unknown): void;
}

/** Moves staged files to their names, in groups: sync the contents, rename, sync the folders. */
export class Publisher {
  private queue: Pending[] = [];
  private running?: Promise<void>;

  constructor(private readonly root: string) {}

  /** `onPlaced` runs just after the rename. */
  publish(stagedFile: string, name: string, onPlaced: (path: string) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      this.queue.push({ stagedFile, name, onPlaced, resolve, reject });
      this.running ??= this.run();
    });
  }

  async idle(): Promise<void> {
    await this.running;
  }

  private async run(): Promise<void> {
    while (this.queue.length > 0) {
      if (this.queue.length >= GATHER.fromFiles) await sleep(GATHER.ms);
      const group = this.queue;
      this.queue = [];
      await this.publishGroup(group).catch((error: unknown) => {
        for (const { reject } of group) reject(error);
      });
    }
    this.running = undefined;
  }

  private async publishGroup(group: Pending[]): Promise<void> {
    await syncPaths(
      group.map(({ stagedFile }) => stagedFile),
      dirname,
    );
    const folders = new Set([this.root]);
    const turns = new Turns();
    for (const { stagedFile, name, onPlaced, reject } of group) {
      await turns.giveWayIfDue();
      try {
        const path = join(this.root, name);
        if (!folders.has(dirname(path))) this.makeParents(name, folders);
        inheritAccess(stagedFile, path);
        replace(stagedFile, path, name);
        onPlaced(path);
      } catch (error) {
        reject(error);
      }
    }
    await syncPaths([...folders]);
    for (const { resolve } of group) resolve();
  }

  /** A link where a folder belongs is replaced and never followed, so nothing lands outside the root. */
  private makeParents(name: string, made: Set<string>): void {
    let folder = this.root;
    for (const segment of name.split('/').slice(0, -1)) {
      folder = join(folder, segment);
      const stats = lstatSync(folder, { throwIfNoEntry: false });
      if (stats?.isSymbolicLink()) unlinkSync(folder);
      else if (stats && !stats.isDirectory()) {
        throw new Error(`${quoteName(name)} needs a folder where the file ${quoteName(segment)} is. Move that file.`);
      }
      if (!stats?.isDirectory()) mkdirSync(folder, { recursive: true });
      made.add(folder);
    }
  }
}

/** An update must not open a private file to others, or stop a script from running. Set-ID bits do not carry over. */
function inheritAccess(stagedFile: string, path: string): void {
  const old = lstatSync(path, { throwIfNoEntry: false });
  if (!old?.isFile()) return;
  const staged = lstatSync(stagedFile);
  let mode = old.mode & PERMISSION_BITS;
  try {
    const uid = process.geteuid?.() === 0 ? old.uid : staged.uid;
    if (uid !== staged.uid || old.gid !== staged.gid) chownSync(stagedFile, uid, old.gid);
  } catch {
    // Only root may give a file to a group that it is not in. The group that it has instead gets no more than anyone.
    if (old.gid !== staged.gid) mode &= ~GROUP_BITS | (mode << 3);
  }
  if (mode !== (staged.mode & PERMISSION_BITS)) chmodSync(stagedFile, mode);
}

function replace(stagedFile: string, path: string, name: string): void {
  try {
    renameSync(stagedFile, path);
  } catch (error) {
    if (codeOf(error) === 'EBUSY')
      throw new Error(`${quoteName(name)} is a mount point, so it cannot be replaced. Unmount it.`);
    if (codeOf(error) !== 'EISDIR') throw error;
    try {
      rmdirSync(path);
    } catch {
      throw new Error(`${quoteName(name)} is a folder that has files in it. Move that folder.`);
    }
    renameSync(stagedFile, path);
  }
}

/** Makes files or folders durable. `folderOf` gives a folder on a path's device, which many paths may share. */
async function syncPaths(paths: string[], folderOf = (path: string) => path): Promise<void> {
  const devices = new Map<string, number>();
  const byDevice = new Map<number, string[]>();
  for (const path of paths) {
    const folder = folderOf(path);
    const dev = devices.get(folder) ?? lstatSync(folder).dev;
    devices.set(folder, dev);
    if (!byDevice.get(dev)?.push(path)) byDevice.set(dev, [path]);
  }
  for (const together of byDevice.values()) await syncOnOneDevice(together);
}

async function syncOnOneDevice(paths: string[]): Promise<void> {
  if (paths.length >= SYNCFS_FROM && (await withDescriptor(paths[0], syncFileSystem))) return;
  for (let start = 0; start < paths.length; start += SYNCFS_FROM) {
    await Promise.all(paths.slice(start, start + SYNCFS_FROM).map((path) => withDescriptor(path, sync)));
  }
}

/** The path was just written, so opening it waits for no disk. */
async function withDescriptor<T>(path: string, use: (fd: number) => Promise<T>): Promise<T> {
  const fd = openSync(path, 'r');
  return use(fd).finally(() => closeSync(fd));
}
