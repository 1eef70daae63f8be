/** This very build of the node service, as one tar file that runs on x64 and arm64 with nothing but Node.js. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';
import { createTar } from 'nanotar';
import { openIpDatabase } from '../../base/ip-database.js';
import { packagePath } from '../../base/package.js';
import { sha256Of } from '../../base/sha256.js';
import { writeUserFile } from '../../base/write-file.js';
import { cacheFolder } from '../project/folders.js';
import { type BundleFile, nativeFiles } from './native-files.js';
import { ARCHS, type Arch, downloadLines } from './node-runtime.js';
import { SERVICE_FILE } from './unit.js';

/** Where a VM downloads its Node.js from. */
export const RUNTIME_FILE = 'node-runtime.txt';
export const IP_DATABASE_FILE = 'countries.mmdb';

// The cloud SDKs are CommonJS, and need a `require` for Node's own modules.
const REQUIRE = "import { createRequire as $require } from 'node:module'; const require = $require(import.meta.url);";

export interface BundleOptions {
  /** Default: all. */
  archs?: readonly Arch[];
  /** The path of a database that tells a client's country. Only sites that redirect need one. */
  ipDatabase?: string;
}

export async function bundleFiles({ archs = ARCHS, ipDatabase }: BundleOptions): Promise<BundleFile[]> {
  const [code, native] = await Promise.all([serviceCode(), nativeFiles(archs)]);
  const files = [{ name: SERVICE_FILE, data: code }, ...native];
  if (ipDatabase === undefined) return files;
  // One that the edges could not open is refused here.
  openIpDatabase(ipDatabase);
  const data = await readFile(ipDatabase);
  return [...files, { name: IP_DATABASE_FILE, data }];
}

export interface Bundle {
  file: string;
  sha256: string;
}

/**
 * The same code gives the same bytes on any machine and in any folder, or each operator's `up` would restart every VM.
 * So the tar has no times or owners, and is not compressed: zlib's output differs between versions and processors.
 */
export async function buildBundle(options: BundleOptions = {}): Promise<Bundle> {
  const files = [...(await bundleFiles(options)), { name: RUNTIME_FILE, data: downloadLines() }];
  const tar = createTar(files, { attrs: { mode: '644', mtime: 0, uid: 0, gid: 0 } });
  const sha256 = sha256Of(tar);
  const file = join(cacheFolder(), 'bundles', `${sha256}.tar`);
  await writeUserFile(file, tar);
  return { file, sha256 };
}

async function serviceCode(): Promise<Uint8Array> {
  const { outputFiles } = await build({
    entryPoints: [packagePath('dist/delivery/main.js')],
    absWorkingDir: packagePath(),
    bundle: true,
    write: false,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    // Minifying removes the paths of the sources, as does putting their licence comments inline.
    minify: true,
    keepNames: true,
    legalComments: 'inline',
    // Short lines keep Node.js from printing the whole bundle with an uncaught error.
    lineLimit: 400,
    banner: { js: REQUIRE },
    // An optional dependency of `debug` or `node-fetch` would be bundled only where something else installed it.
    external: ['supports-color', 'encoding'],
    tsconfigRaw: {},
    logLevel: 'silent',
  });
  return outputFiles[0].contents;
}
