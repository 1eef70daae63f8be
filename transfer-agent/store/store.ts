import type { Readable } from 'node:stream';

export interface StoredObject {
  name: string;
  sizeBytes: number;
  /** Lower-case hex. */
  sha256: string;
}

/** Both ends included, as in HTTP. */
export interface ByteRange {
  start: number;
  end: number;
}

export function rangeHeader({ start, end }: ByteRange): string {
  return `bytes=${start}-${end}`;
}

/** What can be read so far of an object that is still arriving. None of it is verified yet. */
export interface Staged {
  file: string;
  /** The object's bytes from `start` to just before `end` are in the file. */
  start: number;
  end: number;
  /** Each is at its offset modulo this. Default: at its offset. */
  ringBytes?: number;
}

export interface PutOptions {
  sizeBytes: number;
  sha256?: string;
  /** Asks the store to keep what arrives where it can be read at once, and to say each time that there is more. */
  onStaged?(staged: Staged): void;
}

/** Where a site keeps its objects: a folder, or a bucket behind a bounded disk. An object is there whole or not at all. */
export interface ContentStore {
  list(): Promise<StoredObject[]>;
  stat(name: string): Promise<StoredObject | undefined>;
  read(name: string, range?: ByteRange): Promise<Readable>;
  /** A file that holds the whole object now, if there is one. A cached file may vanish before it is opened. */
  localPath(name: string): string | undefined;
  /** Resolves once the object is durable. Rejects, storing nothing, where the body is not what was expected. */
  put(name: string, body: Readable, expected: PutOptions): Promise<StoredObject>;
  /** A folder for objects that are still arriving, on the file system that `commit` takes them from. */
  readonly stagingFolder: string;
  /** Where an object of this name arrives, for a store that spans mounts. Default: `stagingFolder`. */
  stagingFolderOf?(name: string): string;
  /** Lists objects without hashing them. With it, a receiver finds a file that was only renamed or duplicated. */
  sizes?(): AsyncIterable<{ name: string; sizeBytes: number }>;
  /** A larger object goes to `put` as it arrives, so it needs no disk, and cannot be resumed. Default: no limit. */
  readonly maxStagedBytes?: number;
  /** Nothing is about to read what arrives, so it need not stay in the page cache. */
  readonly isWriteOnly?: boolean;
  /** The receiver calls it each time that it has written more of an object to the staging folder. */
  onStaged?(name: string, staged: Staged): void;
  /** Takes over a whole, verified file in its staging folder. Resolves once the object is durable. */
  commit(stagedFile: string, object: StoredObject): Promise<void>;
  remove(name: string): Promise<void>;
  close(): Promise<void>;
}

/** The store of a node, which may hold more objects than fit in its memory. */
export interface SiteStore extends ContentStore {
  /** What `list` gives, in any order and a few at a time. An object that it has given may be removed meanwhile. */
  scan(): AsyncIterable<StoredObject>;
}
