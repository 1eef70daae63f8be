import { rmSync } from 'node:fs';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { ExitCode, messageOf, UserError } from '../base/errors.js';
import { type Credentials, credentialsSchema } from '../transfer-agent/credentials/credentials.js';
import { log } from './node/log.js';
import type { RunningNode } from './node/running-node.js';
import { readSecret } from './node/secrets.js';
import { type NodeSettings, nodeSettings, READY_FILE, type Ready, SETTINGS_VERSION } from './node/settings.js';

const DRAIN_SECONDS = 30;

export async function runNode(settingsFile: string | undefined): Promise<void> {
  if (!settingsFile) throw new UserError('Give the settings file as the only argument.');
  const settings = await readSettings(settingsFile);
  await mkdir(settings.dataFolder, { recursive: true });
  const node = await start(settings, await readCredentials(settings));
  const readyFile = join(settings.dataFolder, READY_FILE);

  let stopping = false;
  async function stop(signal: NodeJS.Signals): Promise<void> {
    if (stopping) return;
    stopping = true;
    log('Draining.');
    try {
      await node.drain(settings.drainSeconds ?? DRAIN_SECONDS, signal === 'SIGHUP');
      rmSync(readyFile, { force: true });
    } catch (error) {
      log(`The node did not stop cleanly: ${messageOf(error)}`);
      process.exitCode = ExitCode.failed;
    }
    process.exit();
  }
  process.on('SIGTERM', stop).on('SIGINT', stop).on('SIGHUP', stop);

  await writeFile(`${readyFile}.new`, JSON.stringify({ pid: process.pid, ...node.ports } satisfies Ready));
  await rename(`${readyFile}.new`, readyFile);
  log(`The ${settings.role} listens on ${settings.host}: ${JSON.stringify(node.ports)}`);
}

async function start(settings: NodeSettings, credentials: Credentials): Promise<RunningNode> {
  switch (settings.role) {
    case 'site':
      return (await import('./site/service.js')).startSite(settings, credentials);
    case 'controller':
      return (await import('./controller/service.js')).startController(settings, credentials);
    case 'front-door':
      return (await import('./front-door/service.js')).startFrontDoor(settings, credentials);
  }
}

async function readSettings(file: string): Promise<NodeSettings> {
  try {
    const value: unknown = JSON.parse(await readFile(file, 'utf8'));
    const { version } = z.object({ version: z.unknown() }).parse(value);
    if (version === SETTINGS_VERSION) return nodeSettings.parse(value);
    throw new Error(`its version is ${version}, and this edgeplan reads version ${SETTINGS_VERSION}`);
  } catch (error) {
    const reason = error instanceof z.ZodError ? z.prettifyError(error).replaceAll('\n', ' ') : messageOf(error);
    throw new UserError(`${file}: ${reason}. Run \`edgeplan up\` to write it again.`);
  }
}

async function readCredentials(settings: NodeSettings): Promise<Credentials> {
  const text = await readSecret(settings.credentials);
  try {
    return credentialsSchema.parse(JSON.parse(text));
  } catch {
    // The parser's own message would quote the key.
    throw new UserError(
      'The credentials are not JSON with a ca, a cert and a key. Run `edgeplan up` to issue them again.',
    );
  }
}
