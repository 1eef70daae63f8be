/** Each worker appends gzip members of JSON lines to a segment of its own. The oldest segments give way. */
import { createReadStream } from 'node:fs';
import { appendFile, mkdir, readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { constants, createGunzip, gzip } from 'node:zlib';
import { codeOf, messageOf } from '../../base/errors.js';
import { lineBatches, through } from '../../base/lines.js';
import { GiB, KiB, MiB } from '../../base/units.js';
import { log } from '../node/log.js';

const ACCESS_LOG_VERSION = 1;
const LINE_START = `{"v":${ACCESS_LOG_VERSION},"time":"`;
const DEFAULT_LIMIT_BYTES = 1 * GiB;
/** Each further worker may pass the limit by one segment. */
const SEGMENTS = 256;
const FLUSH_MS = 2000;
const FLUSH_LENGTH = 256 * KiB;
/** With the disk this far behind, lines are dropped so that clients are still served. */
const MAX_BACKLOG_LENGTH = 32 * MiB;
const MAX_PATH_LENGTH = 2 * KiB;

export interface Access {
  method: string;
  path: string;
  status: number;
  bytes: number;
  /** Members of a JSON object, each with a comma before it: see `describeClient`. */
  client: string;
}

const folderOf = (dataFolder: string): string => join(dataFolder, 'logs');

export class AccessLog {
  readonly #folder: string;
  readonly #site: string;
  readonly #limitBytes: number;
  #text = '';
  #backlogLength = 0;
  #writing: Promise<void> = Promise.resolve();
  #segment = { file: '', bytes: Infinity };
  #clock = { ms: 0, lineStart: '' };

  constructor(dataFolder: string, site: string, limitBytes = DEFAULT_LIMIT_BYTES) {
    this.#folder = folderOf(dataFolder);
    this.#site = JSON.stringify(site);
    this.#limitBytes = limitBytes;
    setInterval(() => this.flush(), FLUSH_MS).unref();
  }

  record({ method, path, status, bytes, client }: Access): void {
    const ms = Date.now();
    if (ms !== this.#clock.ms) {
      this.#clock = { ms, lineStart: `${LINE_START}${new Date(ms).toISOString()}","site":${this.#site}` };
    }
    const quoted = JSON.stringify(path.slice(0, MAX_PATH_LENGTH));
    this.#text += `${this.#clock.lineStart},"method":"${method}","path":${quoted},"status":${status},"bytes":${bytes}${client}}\n`;
    if (this.#text.length >= FLUSH_LENGTH) void this.flush();
  }

  /** Never rejects: a full disk must not stop the serving. */
  flush(): Promise<void> {
    const text = this.#text;
    this.#text = '';
    if (text === '') return this.#writing;
    if (this.#backlogLength > MAX_BACKLOG_LENGTH) {
      log('The disk is behind, so part of the access log is dropped.');
      return this.#writing;
    }
    this.#backlogLength += text.length;
    this.#writing = this.#writing
      .then(() => this.#append(text))
      .catch((error: unknown) => {
        // Part of a member may have been written, and nothing after it could be read.
        this.#segment.bytes = Infinity;
        log(`Part of the access log is lost: ${messageOf(error)}`);
      })
      .finally(() => {
        this.#backlogLength -= text.length;
      });
    return this.#writing;
  }

  async #append(text: string): Promise<void> {
    const member = await promisify(gzip)(text, { level: constants.Z_BEST_SPEED });
    if (this.#segment.bytes + member.length > this.#limitBytes / SEGMENTS) {
      await mkdir(this.#folder, { recursive: true, mode: 0o700 });
      await this.#makeRoom(Math.max(member.length, this.#limitBytes / SEGMENTS));
      this.#segment = { file: join(this.#folder, `access-${Date.now()}-${process.pid}.jsonl.gz`), bytes: 0 };
    }
    await appendFile(this.#segment.file, member);
    this.#segment.bytes += member.length;
  }

  async #makeRoom(neededBytes: number): Promise<void> {
    let keptBytes = neededBytes;
    for (const { file, size } of (await segmentsIn(this.#folder)).reverse()) {
      keptBytes += size;
      if (keptBytes > this.#limitBytes) await rm(file, { force: true });
    }
  }
}

/** Oldest first. */
async function segmentsIn(folder: string): Promise<{ file: string; size: number; mtimeMs: number }[]> {
  const segments = [];
  for (const name of await readdir(folder).catch(() => [])) {
    const file = join(folder, name);
    const stats = await stat(file).catch(() => undefined);
    if (stats && name.startsWith('access-')) segments.push({ file, size: stats.size, mtimeMs: stats.mtimeMs });
  }
  return segments.sort((a, b) => a.mtimeMs - b.mtimeMs);
}

/** The lines from `sinceMs` on, as text. A segment that a crash cut short gives its whole lines. */
export async function* readAccessLog(dataFolder: string, sinceMs: number): AsyncGenerator<string> {
  const from = LINE_START + new Date(sinceMs).toISOString();
  for (const { file, mtimeMs } of await segmentsIn(folderOf(dataFolder))) {
    if (mtimeMs < sinceMs - FLUSH_MS) continue;
    try {
      const text = through(createReadStream(file), createGunzip({ finishFlush: constants.Z_SYNC_FLUSH }));
      for await (const lines of lineBatches(text, 'drop')) {
        const wanted = lines.filter((line) => line >= from);
        if (wanted.length > 0) yield `${wanted.join('\n')}\n`;
      }
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') log(`The rest of ${file} cannot be read: ${messageOf(error)}`);
    }
  }
}
