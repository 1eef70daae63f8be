import { exec } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, readFile, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { parseTar } from 'nanotar';
import { ExitCode, messageOf, UserError } from '../../base/errors.js';
import { cacheFolder } from '../project/folders.js';

export type ReadPackageFile = (path: string) => Promise<Uint8Array>;

/**
 * A package for another kind of machine than this one. `npm pack` fetches it once from the user's registry and verifies
 * it. `integrity` pins its bytes, in npm's notation.
 */
export async function npmPackage(name: string, version: string, integrity?: string): Promise<ReadPackageFile> {
  const archive = join(cacheFolder(), 'packages', `${name.split('/').at(-1)}-${version}.tgz`);
  if (!existsSync(archive)) {
    await mkdir(dirname(archive), { recursive: true });
    const folder = await mkdtemp(`${archive}.`);
    try {
      await promisify(exec)(`npm pack --ignore-scripts --loglevel error ${name}@${version}`, { cwd: folder });
      await rename(join(folder, (await readdir(folder))[0]), archive);
    } catch (error) {
      const wayOut = `Run \`npm pack ${name}@${version}\` where it works, and save the result as ${archive}.`;
      throw new UserError(`Cannot get ${name} for the sites. ${wayOut}\n${messageOf(error).trim()}`, ExitCode.failed);
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }
  const damaged = (fault: string): Error =>
    new UserError(`${archive} ${fault}. Remove it and try again.`, ExitCode.failed);
  const bytes = await readFile(archive);
  if (integrity && `sha512-${createHash('sha512').update(bytes).digest('base64')}` !== integrity) {
    throw damaged('is not the pinned package');
  }
  const entries = parseTar(gunzipSync(bytes));
  return async (path) => {
    const data = entries.find((entry) => entry.name === `package/${path}`)?.data;
    if (!data) throw damaged(`has no ${path}`);
    return data;
  };
}
