/** The Node.js that the service runs on. A cloud's VM downloads it, and a machine reached over SSH is sent it. */
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { constants, gzip } from 'node:zlib';
import { UserError } from '../../base/errors.js';
import { sha256Of } from '../../base/sha256.js';
import { displayPath, unreadable } from '../../base/text-file.js';
import { writeUserFile } from '../../base/write-file.js';
import { cacheFolder, fromCallersFolder } from '../project/folders.js';
import { npmPackage } from './npm-package.js';

export const NODE_VERSION = '24.22.0';

/** `sha256` is that of the `.tar.gz` in the release's SHASUMS256.txt, and `integrity` that of npm's node-linux-ARCH. */
const BUILDS = {
  x64: {
    uname: 'x86_64',
    elfMachine: 62,
    sha256: '28ea0a438de9a13bd7891fd758eee6c7819ee8af5442dfd8d45bd65e56d4228c',
    integrity: 'sha512-O8CHD5heFxunkgkYr3y7DADTb73UQBiWe4hD2xxLbxyYyKP/+ZFfexX+W5cuswtxOcgtrGSKrU2JhzATGgzFPA==',
  },
  arm64: {
    uname: 'aarch64',
    elfMachine: 183,
    sha256: 'b7e7991d5407815adfa74a2a9cd4db683552c8ce32ff4a295c22e972849c3f5d',
    integrity: 'sha512-xbI0deR0+gzJizE0IdT7x3ewSqtvWW7tx6QlJIBI6IszUY41yrPmOeS+b6WkA7DmSS8VKJRcMthWVwO1LbjamQ==',
  },
};
export type Arch = keyof typeof BUILDS;
export const ARCHS = Object.keys(BUILDS) as Arch[];

export const archOf = (uname: string): Arch | undefined => ARCHS.find((arch) => BUILDS[arch].uname === uname);

/** A line for each `uname -m`: the machine, the folder in the Node.js archive, its SHA-256 and its URL. */
export function downloadLines(): string {
  return ARCHS.map((arch) => {
    const { uname, sha256 } = BUILDS[arch];
    const folder = `node-v${NODE_VERSION}-linux-${arch}`;
    return `${uname} ${folder} ${sha256} https://nodejs.org/dist/v${NODE_VERSION}/${folder}.tar.gz\n`;
  }).join('');
}

export interface Runtime {
  /** A machine that has this one is not sent it again. */
  id: string;
  /** The binary, gzipped, in the cache folder. */
  file: string;
}

const runtimes = new Map<string, Promise<Runtime>>();

/** The binary that `EDGEPLAN_NODE` names, where that is for this architecture, and otherwise the pinned one. */
export function runtimeFor(arch: Arch): Promise<Runtime> {
  const named = process.env.EDGEPLAN_NODE;
  const key = `${arch} ${named}`;
  const runtime = runtimes.get(key) ?? chooseRuntime(arch, named);
  runtimes.set(key, runtime);
  return runtime;
}

async function chooseRuntime(arch: Arch, named: string | undefined): Promise<Runtime> {
  const { elfMachine, integrity } = BUILDS[arch];
  const own = named ? await readBinary(fromCallersFolder(named)) : undefined;
  if (own?.readUInt16LE(18) === elfMachine) return cached(sha256Of(own).slice(0, 16), async () => own);
  const pinned = async (): Promise<Uint8Array> =>
    (await npmPackage(`node-linux-${arch}`, NODE_VERSION, integrity))('bin/node');
  return cached(`${NODE_VERSION}-${arch}`, pinned);
}

async function readBinary(file: string): Promise<Buffer> {
  const bytes = await readFile(file).catch((error: unknown) => {
    throw unreadable(file, 'the Node.js that EDGEPLAN_NODE names', error);
  });
  if (bytes.length > 20 && bytes.toString('latin1', 0, 4) === '\x7fELF') return bytes;
  throw new UserError(
    `EDGEPLAN_NODE names ${displayPath(file)}, which is no Linux program. Name a Linux build's bin/node.`,
  );
}

async function cached(id: string, binary: () => Promise<Uint8Array>): Promise<Runtime> {
  const file = join(cacheFolder(), 'runtimes', `node-${id}.gz`);
  if (!existsSync(file)) {
    await writeUserFile(file, await promisify(gzip)(await binary(), { level: constants.Z_BEST_SPEED }));
  }
  return { id, file };
}
