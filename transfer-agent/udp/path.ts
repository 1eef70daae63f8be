/** The two ways to seal and move datagrams. They put the same bytes on the wire. */

import { loadFfi } from '../native/ffi.js';
import { nativeSockets } from './native.js';
import { nativeCipher } from './native-cipher.js';
import { portablePath } from './portable.js';
import type { DataPath } from './types.js';

export function chooseDataPath(): DataPath {
  const ffi = loadFfi();
  if (typeof ffi === 'string') return portablePath(ffi);
  const makeCipher = nativeCipher();
  const sockets = nativeSockets();
  if (!makeCipher || !sockets) return portablePath('this build of Node.js does not export the functions it needs');
  return { name: 'native', makeCipher, ...sockets };
}
