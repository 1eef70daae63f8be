/** The first release, built from this repository's history, for benchmarks to run beside today's code. */
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { packagePath } from '../base/package.js';
import { cacheFolder } from '../stacks/project/folders.js';

const COMMIT = '4e0c96a2ff4144f4d504809051917db99356c74d';
export const RELEASED = COMMIT.slice(0, 7);

/** The folder of a built checkout, which is kept in the cache. Undefined where the history lacks the commit. */
export async function releasedBuild(): Promise<string | undefined> {
  const folder = join(cacheFolder(), `released-${RELEASED}`);
  if (existsSync(folder)) return folder;
  if (spawnSync('git', ['cat-file', '-e', `${COMMIT}^{commit}`], { cwd: packagePath() }).status !== 0) {
    console.log(`The build of ${RELEASED} is left out: that commit is not here. Use a full git clone to include it.\n`);
    return undefined;
  }
  console.error(`Building ${RELEASED} in ${folder}. This is done once.`);
  await mkdir(cacheFolder(), { recursive: true });
  // It gets its name only once it is whole, so an interrupted build is never used.
  const building = await mkdtemp(`${folder}.`);
  try {
    build(building);
    await rename(building, folder).catch((error: unknown) => {
      // Another benchmark may have built it meanwhile.
      if (!existsSync(folder)) throw error;
    });
  } finally {
    await rm(building, { recursive: true, force: true });
  }
  return folder;
}

function build(folder: string): void {
  const run = (cwd: string, command: string, ...args: string[]): void =>
    void execFileSync(command, args, { cwd, stdio: ['ignore', 'ignore', 'inherit'] });
  const archive = join(folder, 'source.tar');
  run(packagePath(), 'git', 'archive', `--output=${archive}`, COMMIT);
  run(folder, 'tar', '--extract', `--file=${archive}`);
  run(folder, 'npm', 'ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error');
  run(folder, 'npm', 'run', '--silent', 'build');
}
