/** File calls that Node lacks. Each is an optimisation: its callers are correct where it does nothing. */
import { closeSync, constants, openSync } from 'node:fs';
import { lazyBindings } from './ffi.js';

const libc = lazyBindings(({ bind }) => ({
  lgetxattr: bind('lgetxattr', 'intptr_t', ['str', 'str', 'void *', 'size_t']),
  lsetxattr: bind('lsetxattr', 'int', ['str', 'str', 'void *', 'size_t', 'int']),
  fadvise: bind('posix_fadvise', 'int', ['int', 'intptr_t', 'intptr_t', 'int']),
  syncfs: bind('syncfs', 'int', ['int']),
}));

const FADV_DONTNEED = 4;
const scratch = Buffer.alloc(256);

/** The result is good until the next call. */
export function readAttribute(path: string, name: string): Buffer | undefined {
  const length = libc()?.lgetxattr(path, name, scratch, scratch.length) ?? -1;
  return length < 0 ? undefined : scratch.subarray(0, length);
}

/** False where the attribute could not be set. */
export function writeAttribute(path: string, name: string, value: Buffer): boolean {
  return libc()?.lsetxattr(path, name, value, value.length, 0) === 0;
}

/** Frees the pages of a file that is already on the disk. */
export function dropFromPageCache(path: string): void {
  const fadvise = libc()?.fadvise;
  if (!fadvise) return;
  try {
    const fd = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
    fadvise(fd, 0, 0, FADV_DONTNEED);
    closeSync(fd);
  } catch {
    // Its permissions may keep this process out.
  }
}

/** Syncs the whole file system that holds `fd`. False where that was not done. */
export function syncFileSystem(fd: number): Promise<boolean> {
  const syncfs = libc()?.syncfs;
  if (!syncfs) return Promise.resolve(false);
  return new Promise((resolve) => syncfs.async(fd, (error, result) => resolve(!error && result === 0)));
}
