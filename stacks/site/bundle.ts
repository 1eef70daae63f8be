/** This very build of the node service, as one tar file that runs on x64 and arm64 with nothing but Node.js. */
import { join } from 'node:path';
import { build } from 'esbuild';
import { createTar, type TarFileInput } from 'nanotar';
import { packagePath } from '../../base/package.js';
import { sha256Of } from '../../base/sha256.js';
import { writeUserFile } from '../../base/write-file.js';
import { cacheFolder } from '../project/folders.js';
import { nativeFiles } from './native-files.js';

export const SERVICE_FILE = 'service.mjs';
/** A line for each `uname -m`: the machine, the folder in the Node.js archive, its SHA-256 and its URL. */
export const RUNTIME_FILE = 'node-runtime.txt';

const NODE_VERSION = '24.22.0';
/** The digests are those of the `.tar.gz` lines in the release's SHASUMS256.txt. */
const NODE_ARCHIVES = [
  { machine: 'x86_64', arch: 'x64', sha256: '28ea0a438de9a13bd7891fd758eee6c7819ee8af5442dfd8d45bd65e56d4228c' },
  { machine: 'aarch64', arch: 'arm64', sha256: 'b7e7991d5407815adfa74a2a9cd4db683552c8ce32ff4a295c22e972849c3f5d' },
];

// The cloud SDKs are CommonJS, and need a `require` for Node's own modules.
const REQUIRE = "import { createRequire as $require } from 'node:module'; const require = $require(import.meta.url);";

export interface Bundle {
  file: string;
  sha256: string;
}

/**
 * The same code gives the same bytes on any machine and in any folder, or each operator's `up` would restart every VM.
 * So the tar has no times or owners, and is not compressed: zlib's output differs between versions and processors.
 */
export async function buildBundle(): Promise<Bundle> {
  const [code, native] = await Promise.all([serviceCode(), nativeFiles()]);
  const files: TarFileInput[] = [
    { name: SERVICE_FILE, data: code },
    { name: RUNTIME_FILE, data: NODE_ARCHIVES.map(runtimeLine).join('') },
    ...native,
  ];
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

function runtimeLine({ machine, arch, sha256 }: (typeof NODE_ARCHIVES)[number]): string {
  const folder = `node-v${NODE_VERSION}-linux-${arch}`;
  return `${machine} ${folder} ${sha256} https://nodejs.org/dist/v${NODE_VERSION}/${folder}.tar.gz\n`;
}
