/**
 * The attribute that keeps a file's hash, with what shows that the file has not changed since. Version 2 has 55 bytes,
 * which ext4 keeps inside the inode. Version 1 was text, and took a block of 4 KiB more for each file.
 */
import type { Stats } from 'node:fs';

const VERSION = 2;
/** Where each field starts. The inode number and the size are modulo 2³². */
const AT = { version: 0, inode: 1, size: 5, mtimeMs: 9, changedByMs: 17, sha256: 23, end: 55 };
const TIME_BYTES = AT.sha256 - AT.changedByMs;
/** Writing the tag itself moves the change time, so the tag can name only a bound on it. */
const TAGGING_MS = 20;

function stampOf({ ino, size, mtimeMs }: Stats): Buffer {
  const stamp = Buffer.allocUnsafe(AT.changedByMs);
  stamp[AT.version] = VERSION;
  stamp.writeUInt32BE(ino >>> 0, AT.inode);
  stamp.writeUInt32BE(size >>> 0, AT.size);
  stamp.writeDoubleBE(mtimeMs, AT.mtimeMs);
  return stamp;
}

export function encodeTag(stats: Stats, sha256: string): Buffer {
  const tag = Buffer.concat([stampOf(stats)], AT.end);
  tag.writeUIntBE(Date.now() + TAGGING_MS, AT.changedByMs, TIME_BYTES);
  tag.write(sha256, AT.sha256, 'hex');
  return tag;
}

/** Undefined where the tag is another file's, or the file has changed since. */
export function hashInTag(tag: Buffer, stats: Stats): string | undefined {
  if (tag[AT.version] !== VERSION) return hashInText(tag.toString('latin1'), stats);
  if (tag.length !== AT.end || !stampOf(stats).equals(tag.subarray(0, AT.changedByMs))) return undefined;
  return stats.ctimeMs <= tag.readUIntBE(AT.changedByMs, TIME_BYTES) ? tag.toString('hex', AT.sha256) : undefined;
}

function hashInText(tag: string, { ino, size, mtimeMs, ctimeMs }: Stats): string | undefined {
  const stamp = `1 ${ino} ${size} ${mtimeMs} `;
  const [changedByMs, sha256] = tag.startsWith(stamp) ? tag.slice(stamp.length).split(' ') : [];
  return ctimeMs <= Number(changedByMs) ? sha256 : undefined;
}
