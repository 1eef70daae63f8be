import { accessSync, constants } from 'node:fs';
import { codeOf, ExitCode, messageOf, UserError } from '../../base/errors.js';
import { formatBytes, plural } from '../../base/format.js';
import { readCredentials } from '../../transfer-agent/credentials/credentials-folder.js';
import { FolderStore } from '../../transfer-agent/folder/folder-store.js';
import { type SessionSummary, startReceiver } from '../../transfer-agent/receiver/receive.js';
import { formatEndpoint } from '../../transfer-agent/udp/types.js';
import { parseEndpoint } from './arguments.js';

export interface ReceiveFlags {
  dir: string;
  listen: string;
  credentials: string;
  json?: boolean;
}

/** Runs until it is interrupted. With `--json`, each event is one line of JSON. */
export async function runReceive(flags: ReceiveFlags): Promise<void> {
  const { host, port } = parseEndpoint(flags.listen, 0);
  const credentials = await readCredentials(flags.credentials, 'receiver');
  const store = openStore(flags.dir);
  const say = (event: object, text: string): void => console.log(flags.json ? JSON.stringify(event) : text);
  const onSession = (summary: SessionSummary): void => say({ event: 'transfer', ...summary }, describe(summary));

  const receiver = await startReceiver({ store, host, port, credentials, onSession }).catch((error: unknown) => {
    const inUse = codeOf(error) === 'EADDRINUSE';
    const advice = inUse ? 'Choose another port' : 'Name an address of this machine, and a port that you may use';
    const exitCode = inUse ? ExitCode.failed : ExitCode.badInput;
    throw new UserError(`Cannot listen on ${flags.listen}: ${messageOf(error)}. ${advice}.`, exitCode);
  });
  const interrupted = interruption();
  for (const warning of receiver.warnings) console.error(`warning: ${warning}`);
  say(
    { event: 'listening', host, port: receiver.port, dir: flags.dir, path: receiver.path },
    `Listening on ${formatEndpoint({ host, port: receiver.port })} (TCP and UDP), receiving into ${flags.dir}. Ctrl-C stops.`,
  );
  await interrupted;
  await receiver.close();
  await store.close();
}

function openStore(folder: string): FolderStore {
  try {
    const store = new FolderStore(folder, { isWriteOnly: true });
    accessSync(folder, constants.W_OK);
    return store;
  } catch (error) {
    throw new UserError(`Cannot receive into ${folder}: ${messageOf(error)}. Name a folder that you may write to.`);
  }
}

/** A second signal has its usual effect. */
function interruption(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      resolve();
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
}

function describe({ from, storedObjects, storedBytes, unchangedObjects, seconds, error }: SessionSummary): string {
  const stored = `stored ${plural(storedObjects, 'file')}, ${formatBytes(storedBytes)}, in ${seconds.toFixed(1)} s`;
  return `${from}: ${stored}${unchangedObjects > 0 ? `; ${unchangedObjects} unchanged` : ''}.${error ? ` ${error}` : ''}`;
}
