/**
 * A running SHA-256 that can work on another core. `node:crypto` hashes only on the thread that calls it, which here is
 * the one that must keep up with the datagrams. This calls the same OpenSSL on libuv's thread pool.
 */
import { createHash } from 'node:crypto';
import { KiB } from '../../base/units.js';
import { lazyBindings } from './ffi.js';

export interface Sha256 {
  /** The bytes must stay as they are, and nothing else may be called, until it resolves. */
  add(bytes: Buffer): Promise<void>;
  /** Of all that was added so far. More may follow. */
  digest(): Buffer;
}

/** Below this, the trip to another thread costs more than it spares this one. */
const ON_POOL_FROM_BYTES = 128 * KiB;
/** More than the 112 of OpenSSL's `SHA256_CTX`, which holds no pointer and so can be copied. */
const STATE_BYTES = 128;
const DIGEST_BYTES = 32;
/** koffi refuses to queue more than 256 calls. */
const MAX_ON_POOL = 64;

const nativeSha256 = lazyBindings(({ bind }) => {
  const init = bind('SHA256_Init', 'int', ['void *']);
  const update = bind('SHA256_Update', 'int', ['void *', 'void *', 'size_t']);
  const final = bind('SHA256_Final', 'int', ['void *', 'void *']);
  /** Keeps what another thread is using from the garbage collector. */
  const onPool = new Set<Buffer[]>();

  function start(): Sha256 {
    const state = Buffer.allocUnsafe(STATE_BYTES);
    init(state);
    return {
      async add(bytes) {
        if (bytes.length < ON_POOL_FROM_BYTES || onPool.size >= MAX_ON_POOL)
          return void update(state, bytes, bytes.length);
        const used = [state, bytes];
        onPool.add(used);
        await new Promise<void>((resolve, reject) => {
          update.async(state, bytes, bytes.length, (error) => (error ? reject(error) : resolve()));
        }).finally(() => onPool.delete(used));
      },
      digest() {
        const digest = Buffer.allocUnsafe(DIGEST_BYTES);
        final(digest, Buffer.from(state));
        return digest;
      },
    };
  }

  // No compiler has checked these declarations.
  const [sample, hash] = [Buffer.alloc(KiB + 1, 'edgeplan'), start()];
  void hash.add(sample);
  return hash.digest().equals(createHash('sha256').update(sample).digest()) ? start : undefined;
});

function portableSha256(): Sha256 {
  const hash = createHash('sha256');
  return { add: async (bytes) => void hash.update(bytes), digest: () => hash.copy().digest() };
}

export function startSha256(): Sha256 {
  return (nativeSha256() ?? portableSha256)();
}
