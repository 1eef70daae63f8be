/** The two ways to seal and move datagrams. They put the same bytes on the wire. */

import { loadFfi } from '../native/ffi.js';
import { socketCalls } from '../native/sockets.js';
import { nativeSockets } from './native.js';
import { nativeCipher } from './native-cipher.js';
import { portablePath } from './portable.js';
import { selfCheck } from './self-check.js';
import type { DataPath } from './types.js';

let hasPassedCheck = false;

export function chooseDataPath(): DataPath {
  const ffi = loadFfi();
  if (typeof ffi === 'string') return portablePath(ffi);
  const makeCipher = nativeCipher();
  const calls = socketCalls();
  if (!makeCipher || !calls) return portablePath('this build of Node.js does not export the functions it needs');
  // Only a pass is remembered: a failure may be a passing lack of file descriptors.
  const problem = hasPassedCheck ? undefined : selfCheck(makeCipher, calls);
  if (problem !== undefined) return portablePath(`the native path failed its start-up check (${problem})`);
  hasPassedCheck = true;
  return { name: 'native', makeCipher, ...nativeSockets(calls) };
}
