/** The built checkout that RELEASE names, and the folder that its fixtures go to. */
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { expect } from 'vitest';
import { packagePath } from '../../../base/package.js';
import { run } from '../../support/cli.js';
import { tempFolder } from '../../support/files.js';

if (!process.env.RELEASE) throw new Error('Set RELEASE to a built checkout of the release.');
const CHECKOUT = resolve(process.env.RELEASE);
const { version } = JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8'));

/** Refuses to overwrite a fixture. */
export function save(name, content) {
  const file = packagePath('test/formats/fixtures', version, name);
  if (existsSync(file)) throw new Error(`${file} exists, and a release's fixtures are written only once.`);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, Buffer.isBuffer(content) ? content : `${JSON.stringify(content, null, 2)}\n`);
}

/** A copy of the release with one change: its certificates are valid from 2000 to 9999, so fixtures never expire. */
export function openRelease() {
  const root = tempFolder();
  for (const name of ['package.json', 'dist', 'data', 'stacks']) {
    cpSync(join(CHECKOUT, name), join(root, name), { recursive: true });
  }
  symlinkSync(join(CHECKOUT, 'node_modules'), join(root, 'node_modules'));
  const built = readdirSync(join(root, 'dist'), { recursive: true }).map((name) => join(root, 'dist', name));
  // By its name alone, since releases keep a module in different folders.
  const find = (name) => built.find((path) => basename(path) === name);
  const lasting = readFileSync(find('certificates.js'), 'utf8')
    .replace(/notBefore: .*/, "notBefore: new Date('2000-01-01'),")
    .replace(/notAfter: .*/, "notAfter: new Date('9999-12-31'),");
  writeFileSync(find('certificates.js'), lasting);

  const cli = join(root, 'dist/cli/main.js');
  async function json(cwd, ...args) {
    const { code, stdout, stderr } = await run(process.execPath, [cli, ...args, '--json'], { cwd });
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }
  return { root, cli, built, json, load: (name) => import(find(name)) };
}
