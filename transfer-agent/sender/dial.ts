import { connect, type Socket } from 'node:net';
import type { Endpoint } from '../native/sockets.js';

export interface Dialled {
  socket: Socket;
  /** Resolves to the milliseconds that connecting took. */
  connected: Promise<number>;
}

/** Starts the TCP connection. It imports nothing slow, so a command can call it first and load the rest meanwhile. */
export function dial(to: Endpoint): Dialled {
  const startedAtMs = performance.now();
  const socket = connect(to);
  const connected = new Promise<number>((resolve, reject) => {
    socket.on('error', reject).once('connect', () => resolve(performance.now() - startedAtMs));
  });
  // It may fail before anything waits for it.
  connected.catch(() => {});
  return { socket, connected };
}
