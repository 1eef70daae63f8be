import { connect } from 'node:net';
import { codeOf } from '../../base/errors.js';

const TIMEOUT_MS = 4000;

/** `closed` where the machine itself says that nothing listens, and `blocked` where nothing gets through. */
export function knock(host: string, port: number): Promise<'open' | 'closed' | 'blocked'> {
  const socket = connect({ host, port, timeout: TIMEOUT_MS });
  return new Promise<'open' | 'closed' | 'blocked'>((resolve) => {
    socket.on('connect', () => resolve('open')).on('timeout', () => resolve('blocked'));
    socket.on('error', (error) => resolve(codeOf(error) === 'ECONNREFUSED' ? 'closed' : 'blocked'));
  }).finally(() => socket.destroy());
}
