import { lazyBindings } from './ffi.js';

const RWF_NOWAIT = 8;

const libc = lazyBindings(({ bind, addressOf }) => ({
  addressOf,
  preadv2: bind('preadv2', 'intptr_t', ['int', 'void *', 'int', 'intptr_t', 'int']),
}));

/** One `struct iovec`: an address and a length. */
const vector = Buffer.alloc(16);

/**
 * Fills the start of `buffer` from the page cache, and never waits for a disk. That spares a trip through the thread
 * pool. Returns the bytes read: 0 where they are not cached, on any error, and where the system lacks the call.
 */
export function readIfCached(fd: number, buffer: Buffer, position: number): number {
  const functions = libc();
  if (!functions) return 0;
  vector.writeBigUInt64LE(BigInt(functions.addressOf(buffer)), 0);
  vector.writeUInt32LE(buffer.length, 8);
  return Math.max(0, functions.preadv2(fd, vector, 1, position, RWF_NOWAIT));
}
