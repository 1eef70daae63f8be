import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect } from 'vitest';
import { edgeplan } from '../../support/cli.js';
import { tempFolder, writeFiles } from '../../support/files.js';
import { filesIn, fixturePath } from './fixtures.js';

const LOCAL_PORT = /(?<=port": ?|127\.0\.0\.1:)\d{5}\b/gi;

/** Of five digits, since a manifest's index holds byte offsets, and below the ports that the system hands out. */
async function freePort(taken) {
  for (;;) {
    const port = randomInt(20_000, 32_000);
    if (taken.includes(port)) continue;
    const server = createServer().listen(port, '127.0.0.1');
    if (!(await once(server, 'listening').catch(() => false))) continue;
    await once(server.close(), 'close');
    return port;
  }
}

/** The release's project in a new folder. Only its paths and the ports of its local nodes differ from what it stored. */
export async function restoreProject() {
  const folder = tempFolder();
  const files = filesIn(fixturePath('project'));
  const ports = {};
  for (const old of Object.values(files).join().match(LOCAL_PORT)) ports[old] ??= await freePort(Object.values(ports));
  const moved = (text) =>
    text
      .replace(LOCAL_PORT, (old) => ports[old])
      .replaceAll('{{project}}', folder)
      .replaceAll('{{cache}}', join(folder, 'emptied-cache'));
  const movedBytes = (bytes) => Buffer.from(moved(bytes.toString('latin1')), 'latin1');

  for (const [name, text] of Object.entries(files)) {
    const bytes = Buffer.from(text, 'latin1');
    const content = name.endsWith('store/manifest') ? gzipSync(movedBytes(gunzipSync(bytes))) : movedBytes(bytes);
    writeFiles(folder, { [name.replace(/^dot-/, '.')]: content });
  }

  async function json(...args) {
    const { code, stdout, stderr } = await edgeplan([...args, '--json'], { cwd: folder });
    expect(code, stdout + stderr).toBe(0);
    return JSON.parse(stdout);
  }
  const resourcesOf = (stack) =>
    JSON.parse(moved(files[`dot-edgeplan/state/.pulumi/stacks/edgeplan/${stack}.json`])).checkpoint.latest.resources;
  return { folder, json, resourcesOf, moved: (value) => JSON.parse(moved(JSON.stringify(value))) };
}
