import { UserError } from '../../base/errors.js';
import { formatBytes, plural } from '../../base/format.js';
import { dial } from '../../transfer-agent/sender/dial.js';
import type { SendOptions, SendResult } from '../../transfer-agent/sender/send.js';
import { pathSources } from '../../transfer-agent/sender/sources.js';
import { Uplink } from '../../transfer-agent/sender/uplink.js';
import { quoteName } from '../../transfer-agent/store/names.js';
import { printResult } from '../terminal/output.js';
import { parseEndpoint, parseRate } from './arguments.js';
import { formatRate, ProgressBar } from './progress.js';

const IGNORED_SHOWN = 5;

export interface SendFlags {
  credentials: string;
  rate?: string;
  json?: boolean;
}

export async function runSend(path: string, receiver: string, flags: SendFlags): Promise<void> {
  const to = parseEndpoint(receiver, 1);
  const uplink = new Uplink(flags.rate === undefined ? undefined : parseRate(flags.rate));
  const { objects, ignored } = pathSources(path);
  if (ignored.length > 0) {
    const names = [...ignored.slice(0, IGNORED_SHOWN).map(quoteName), ...(ignored.length > IGNORED_SHOWN ? ['…'] : [])];
    console.error(`warning: links, special files and empty folders are not sent: ${names.join(', ')}`);
  }

  const bar = new ProgressBar(process.stderr);
  const result = await loadAndSend(flags.credentials, {
    objects,
    to,
    uplink,
    onProgress: (progress) => bar.update(progress, performance.now()),
  }).finally(() => bar.clear());
  printResult(flags.json, { ...result, objects: objects.length, ignored }, () => summarise(result));
}

/** Loading the sender takes as long as two round trips of a long link, so it is done during the two handshakes. */
async function loadAndSend(credentialsFolder: string, options: Omit<SendOptions, 'credentials'>): Promise<SendResult> {
  const dialled = dial(options.to);
  try {
    const { readCredentials } = await import('../../transfer-agent/credentials/credentials-folder.js');
    const { connectControl } = await import('../../transfer-agent/sender/connect.js');
    const credentials = await readCredentials(credentialsFolder, 'sender');
    const connection = connectControl(options.to, credentials, undefined, dialled);
    connection.catch(() => {});
    const { send } = await import('../../transfer-agent/sender/send.js');
    return await send({ ...options, credentials, connection });
  } catch (error) {
    // Bad input is found before there is a session to close the connection.
    if (error instanceof UserError) dialled.socket.destroy();
    throw error;
  }
}

function summarise(result: SendResult): string {
  const { sentObjects, unchangedObjects, payloadBytes, wireBytes, seconds } = result;
  if (sentObjects === 0) return `Nothing to send: ${plural(unchangedObjects, 'file')} already there.`;
  const unchanged = unchangedObjects > 0 ? ` ${plural(unchangedObjects, 'file')} already there.` : '';
  const copied =
    result.copiedObjects > 0 ? ` ${plural(result.copiedObjects, 'file')} copied from other names there.` : '';
  const skipped = result.skippedBytes > 0 ? ` ${formatBytes(result.skippedBytes)} did not need sending.` : '';
  const reason = result.pathReason ? `, because ${result.pathReason}` : '';
  return [
    `Sent ${plural(sentObjects, 'file')}, ${formatBytes(payloadBytes)}, in ${seconds.toFixed(1)} s` +
      ` (${formatRate(payloadBytes / seconds)}), verified and durable.${unchanged}${copied}${skipped}`,
    `${formatBytes(wireBytes)} on the wire, over ${result.transport.toUpperCase()}, by the ${result.path} path${reason}.`,
  ].join('\n');
}
