import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { onTestFinished } from 'vitest';
import { createAuthority, issueCredentials } from '../../../transfer-agent/credentials/credentials.js';
import { FolderStore } from '../../../transfer-agent/folder/folder-store.js';
import { startReceiver } from '../../../transfer-agent/receiver/receive.js';
import { send } from '../../../transfer-agent/sender/send.js';
import { pathSources } from '../../../transfer-agent/sender/sources.js';
import { chooseDataPath } from '../../../transfer-agent/udp/path.js';
import { tempFolder } from '../../support/files.js';

export const MiB = 2 ** 20;
export const credentials = await issueCredentials(await createAuthority(), 'test');

/** A real receiver on loopback, with `sendFolder` and `sendObjects` aimed at it. */
export async function startPair({ folder = tempFolder(), store = new FolderStore(folder), ...options } = {}) {
  const sessions = [];
  const onSession = (summary) => sessions.push(summary);
  const receiver = await startReceiver({ store, host: '127.0.0.1', port: 0, credentials, onSession, ...options });
  onTestFinished(() => receiver.close());
  const to = { host: options.host ?? '127.0.0.1', port: receiver.port };
  const sendObjects = (objects, more = {}) => send({ objects, to, credentials, ...more });
  const sendFolder = (path, more = {}) => sendObjects(pathSources(path).objects, more);
  return { folder, store, receiver, sessions, to, sendObjects, sendFolder };
}

/** Every file's content as text, so that `toEqual` is quick. */
export function contentsOf(folder) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => !entry.isDirectory());
  const paths = files.map((entry) => join(entry.parentPath, entry.name));
  return Object.fromEntries(paths.map((path) => [relative(folder, path), digestOrText(readFileSync(path))]));
}

function digestOrText(bytes) {
  return bytes.length > 64 ? sha256(bytes) : bytes.toString();
}

export function sha256(bytes) {
  return createHash('sha256').update(bytes).digest('hex');
}

/** The real data path, where each datagram about to be sent goes through `alter`, which returns those to send instead. */
export function tamperedPath(alter) {
  const path = chooseDataPath();
  const connect = async ({ host, port }) => {
    const socket = await path.connect({ host, port });
    const send = socket.send.bind(socket);
    socket.send = (runs) => {
      const datagrams = runs.flatMap(({ at, segmentBytes, totalBytes }) =>
        Array.from({ length: Math.ceil(totalBytes / segmentBytes) }, (_, index) => {
          const start = index * segmentBytes;
          return Buffer.from(socket.arena.subarray(at + start, at + Math.min(start + segmentBytes, totalBytes)));
        }),
      );
      for (const datagram of datagrams.flatMap((datagram) => alter(datagram))) {
        send([{ at: 0, segmentBytes: datagram.length, totalBytes: datagram.copy(socket.arena) }]);
      }
    };
    return socket;
  };
  return { ...path, connect };
}
