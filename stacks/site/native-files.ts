/** The files of koffi, through which the transfer agent makes its fast system calls, for both kinds of VM. */
import { exec } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, readFile, rename, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { parseTar, type TarFileInput } from 'nanotar';
import { z } from 'zod';
import { ExitCode, messageOf, UserError } from '../../base/errors.js';
import { cacheFolder } from '../project/folders.js';

const ARCHS = ['x64', 'arm64'];
/** These are internal to koffi, and any release may move them. So package.json names one exact version. */
const LOADER_FILES = [
  'package.json',
  'LICENSE.txt',
  'index.cjs',
  'src/koffi/index.cjs',
  'src/koffi/src/static.cjs',
  'src/koffi/src/trampolines.cjs',
];

const packageJson = z.object({ version: z.string().regex(/^[\w.-]+$/) });

type ReadPackageFile = (path: string) => Promise<Uint8Array>;

export async function nativeFiles(): Promise<TarFileInput[]> {
  const loader = createRequire(import.meta.url).resolve('koffi');
  const files = await filesOf('koffi', LOADER_FILES, installedBeside(loader));
  const { version } = packageJson.parse(JSON.parse(await readFile(join(dirname(loader), 'package.json'), 'utf8')));
  for (const arch of ARCHS) {
    const name = `@koromix/koffi-linux-${arch}`;
    const installed = resolveFrom(loader, name);
    const read = installed ? installedBeside(installed) : await packed(name, version);
    files.push(...(await filesOf(name, ['package.json', 'index.js', `linux_${arch}/koffi.node`], read)));
  }
  return files;
}

function filesOf(name: string, paths: string[], read: ReadPackageFile): Promise<TarFileInput[]> {
  return Promise.all(paths.map(async (path) => ({ name: `node_modules/${name}/${path}`, data: await read(path) })));
}

function installedBeside(mainFile: string): ReadPackageFile {
  return (path) => readFile(join(dirname(mainFile), path));
}

function resolveFrom(file: string, name: string): string | undefined {
  try {
    return createRequire(file).resolve(name);
  } catch {
    return undefined;
  }
}

/** npm installs only this machine's binary. `npm pack` fetches another from the user's registry and verifies it. */
async function packed(name: string, version: string): Promise<ReadPackageFile> {
  const archive = join(cacheFolder(), 'packages', `${name.split('/')[1]}-${version}.tgz`);
  if (!existsSync(archive)) {
    await mkdir(dirname(archive), { recursive: true });
    const folder = await mkdtemp(`${archive}.`);
    try {
      await promisify(exec)(`npm pack --ignore-scripts --loglevel error ${name}@${version}`, { cwd: folder });
      await rename(join(folder, (await readdir(folder))[0]), archive);
    } catch (error) {
      const wayOut = `Run \`npm pack ${name}@${version}\` where it works, and save the result as ${archive}.`;
      throw new UserError(`Cannot get ${name} for the VMs. ${wayOut}\n${messageOf(error).trim()}`, ExitCode.failed);
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }
  const entries = parseTar(gunzipSync(await readFile(archive)));
  return async (path) => {
    const data = entries.find((entry) => entry.name === `package/${path}`)?.data;
    if (!data) throw new UserError(`${archive} has no ${path}. Remove it and try again.`, ExitCode.failed);
    return data;
  };
}
