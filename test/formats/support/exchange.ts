/** Runs one transfer through a build's public API, and keeps the bytes that its two ends put on the wire. */
import { createHash } from 'node:crypto';
import { Socket as UdpSocket } from 'node:dgram';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { TLSSocket } from 'node:tls';
import { vi } from 'vitest';
import { tempFolder } from '../../support/files.js';

const sha256 = (text) => createHash('sha256').update(text).digest('hex');
const lines = (count) => Array.from({ length: count }, (_, line) => `line ${line}\n`).join('');

export const SENT = {
  'a folder/naive #1.txt': 'new',
  'empty.bin': '',
  'resumed.txt': lines(400),
  'unchanged.txt': 'the same at both ends',
  '日本.txt': 'a wide name',
};

/** The receiver has one object already, and the start of another from an interrupted transfer. */
export function receiverFolder() {
  const part = `${sha256('resumed.txt').slice(0, 32)}.${process.pid}.0123456789ab.part`;
  return tempFolder({ 'unchanged.txt': SENT['unchanged.txt'], [join('.edgeplan-staging', part)]: lines(100) });
}

/** Calls `watch` with the socket, the arguments and the result of each call of a method. */
function tap(prototype, method, watch) {
  const real = prototype[method];
  return vi.spyOn(prototype, method).mockImplementation(function (...args) {
    const result = real.apply(this, args);
    watch(this, args, result);
    return result;
  });
}

/** With the transport `tcp` every datagram is dropped, so the stream goes in frames. Bytes are in base64. */
export async function recordExchange(api, credentials, transport) {
  const store = new api.FolderStore(receiverFolder());
  // Only the portable path sends through node:dgram, where its datagrams can be seen.
  vi.stubEnv('EDGEPLAN_PORTABLE', '1');
  const receiver = await api.startReceiver({ store, host: '127.0.0.1', port: 0, credentials: credentials.receiver });
  const exchange = { senderFrames: [], receiverFrames: [], datagrams: [] };
  const spies = [
    tap(TLSSocket.prototype, 'exportKeyingMaterial', (_socket, [bytes, label, context], secret) => {
      exchange.exporter = { bytes, label, context: context.toString('base64') };
      exchange.secret = secret.toString('base64');
    }),
    tap(Socket.prototype, 'write', (socket, [frame]) => {
      if (!socket.encrypted) return;
      exchange[socket.localPort === receiver.port ? 'receiverFrames' : 'senderFrames'].push(frame.toString('base64'));
    }),
    transport === 'udp'
      ? tap(UdpSocket.prototype, 'send', (_socket, [datagram]) => exchange.datagrams.push(datagram.toString('base64')))
      : vi.spyOn(UdpSocket.prototype, 'send').mockImplementation(() => {}),
  ];
  try {
    const { objects } = api.pathSources(tempFolder(SENT));
    objects.sort((a, b) => (a.name < b.name ? -1 : 1));
    await api.send({ objects, to: { host: '127.0.0.1', port: receiver.port }, credentials: credentials.sender });
    return exchange;
  } finally {
    for (const spy of spies) spy.mockRestore();
    vi.stubEnv('EDGEPLAN_PORTABLE', undefined);
    await receiver.close();
  }
}
