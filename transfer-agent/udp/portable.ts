/** `node:dgram` and `node:crypto`: a system call and a cipher object for each datagram. */
import { createCipheriv, createDecipheriv, createSecretKey } from 'node:crypto';
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { KiB, MiB } from '../../base/units.js';
import { NONCE_BYTES, TAG_BYTES } from '../native/gcm.js';
import type { Endpoint } from '../native/sockets.js';
import type { Cipher } from '../wire/datagram.js';
import { MAX_MTU } from '../wire/limits.js';
import type { DataPath, OnDatagram, ReceiveSocket, SendSocket } from './types.js';

/** Node cannot forbid fragments, so a larger probe would pass in pieces. Nearly every path carries this whole. */
const UNPROBED_MTU = 1400;
const MAX_QUEUED_BYTES = 4 * MiB;

export function portablePath(reason: string): DataPath {
  return { name: 'portable', reason, makeCipher, connect, listen };
}

function makeCipher(keyBytes: Buffer, arena: Buffer): Cipher {
  const key = createSecretKey(keyBytes);
  return {
    seal(at, bytes, plain, plainAt) {
      const cipher = createCipheriv('aes-256-gcm', key, arena.subarray(at - NONCE_BYTES, at));
      arena.set(cipher.update(plain.subarray(plainAt, plainAt + bytes)), at);
      cipher.final();
      arena.set(cipher.getAuthTag(), at + bytes);
    },
    open(at, bytes, plain, plainAt) {
      const decipher = createDecipheriv('aes-256-gcm', key, arena.subarray(at - NONCE_BYTES, at));
      decipher.setAuthTag(arena.subarray(at + bytes, at + bytes + TAG_BYTES));
      plain.set(decipher.update(arena.subarray(at, at + bytes)), plainAt);
      try {
        decipher.final();
        return true;
      } catch {
        return false;
      }
    },
    close() {},
  };
}

async function connect({ host, port }: Endpoint): Promise<SendSocket> {
  const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
  socket.connect(port, host);
  await ready(socket, 'connect');
  growBuffer((bytes) => socket.setSendBufferSize(bytes), MAX_QUEUED_BYTES);
  const arena = Buffer.alloc(256 * KiB);
  return {
    arena,
    maxMtu: host === '::1' || host.startsWith('127.') ? MAX_MTU : UNPROBED_MTU,
    offload: false,
    send(runs) {
      if (socket.getSendQueueSize() > MAX_QUEUED_BYTES) return;
      for (const { at, totalBytes } of runs) socket.send(Buffer.from(arena.subarray(at, at + totalBytes)));
    },
    close: () => socket.close(),
  };
}

async function listen({ host, port }: Endpoint, bufferBytes: number, onDatagram: OnDatagram): Promise<ReceiveSocket> {
  const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
  socket.bind({ address: host, port, exclusive: true });
  await ready(socket, 'listening');
  growBuffer((bytes) => socket.setRecvBufferSize(bytes), bufferBytes);
  const arena = Buffer.alloc(64 * KiB);
  socket.on('message', (message) => onDatagram(0, message.copy(arena), performance.now()));
  return { arena, bufferBytes: socket.getRecvBufferSize(), poll: () => 0, close: () => socket.close() };
}

async function ready(socket: Socket, event: string): Promise<void> {
  try {
    await once(socket, event);
  } catch (error) {
    socket.close();
    throw error;
  }
  // Later errors are about single datagrams, which the protocol finds missing.
  socket.on('error', () => {});
}

/** Linux clamps a size that is too large; other systems refuse it. */
function growBuffer(setSize: (bytes: number) => void, wantedBytes: number): void {
  for (let bytes = wantedBytes; bytes >= 64 * KiB; bytes = Math.floor(bytes / 2)) {
    try {
      setSize(bytes);
      return;
    } catch {}
  }
}
