import { createReadStream, type Stats } from 'node:fs';
import { MiB } from '../../base/units.js';
import { readAttribute, writeAttribute } from '../native/files.js';
import { type Sha256, startSha256 } from '../native/sha256.js';
import { encodeTag, hashInTag } from './hash-tag.js';

const ATTRIBUTE = 'user.edgeplan.sha256';

/** The running SHA-256 of a file's first `lengthBytes`. */
export async function hashFilePrefix(path: string, lengthBytes: number): Promise<Sha256> {
  const hash = startSha256();
  if (lengthBytes === 0) return hash;
  const highWaterMark = Math.min(lengthBytes, MiB);
  for await (const chunk of createReadStream(path, { end: lengthBytes - 1, highWaterMark })) await hash.add(chunk);
  return hash;
}

/**
 * Files' hashes, each kept in an extended attribute of its file: it moves with a rename, every process sees it, and no
 * listing shows it. Where there are no attributes, hashes last as long as the process. A tag counts only until the
 * file next changes in any way, even with its modification time put back.
 */
export class KnownHashes {
  private readonly untagged = new Map<number, string>();

  remember(path: string, stats: Stats, sha256: string): void {
    const tag = encodeTag(stats, sha256);
    if (!writeAttribute(path, ATTRIBUTE, tag)) this.untagged.set(stats.ino, tag.toString('latin1'));
  }

  async hashOf(path: string, stats: Stats): Promise<string> {
    const [tag, untagged] = [readAttribute(path, ATTRIBUTE), this.untagged.get(stats.ino)];
    const known = (tag && hashInTag(tag, stats)) || (untagged && hashInTag(Buffer.from(untagged, 'latin1'), stats));
    if (known) return known;
    const sha256 = (await hashFilePrefix(path, stats.size)).digest().toString('hex');
    this.remember(path, stats, sha256);
    return sha256;
  }
}
