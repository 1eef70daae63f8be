/** AES-256-GCM through the OpenSSL inside Node: one key schedule for millions of datagrams, and no allocation. */

import { lazyBindings } from '../native/ffi.js';
import { type Cipher, type MakeCipher, NONCE_BYTES, TAG_BYTES } from '../wire/datagram.js';

const POINTER = 'uintptr_t';
const GET_TAG = 0x10;
const SET_TAG = 0x11;
const ENCRYPT = 1;
const DECRYPT = 0;

/** OpenSSL writes output lengths here. */
const lengthOut = Buffer.alloc(8);

export const nativeCipher = lazyBindings(({ bind, addressOf }): MakeCipher => {
  const newContext = bind('EVP_CIPHER_CTX_new', POINTER, []);
  const freeContext = bind('EVP_CIPHER_CTX_free', 'void', [POINTER]);
  const aes256Gcm = bind('EVP_aes_256_gcm', POINTER, []);
  const init = bind('EVP_CipherInit_ex', 'int', [POINTER, POINTER, POINTER, POINTER, POINTER, 'int']);
  const update = bind('EVP_CipherUpdate', 'int', [POINTER, POINTER, POINTER, POINTER, 'int']);
  const updateFrom = bind('EVP_CipherUpdate', 'int', [POINTER, POINTER, POINTER, 'void *', 'int']);
  const final = bind('EVP_CipherFinal_ex', 'int', [POINTER, POINTER, POINTER]);
  const control = bind('EVP_CIPHER_CTX_ctrl', 'int', [POINTER, 'int', 'int', POINTER]);
  const out = addressOf(lengthOut);

  return (key, arena): Cipher => {
    let context = newContext();
    if (!context || init(context, aes256Gcm(), 0, addressOf(key), 0, ENCRYPT) !== 1) {
      throw new Error('OpenSSL could not set up AES-256-GCM.');
    }
    const base = addressOf(arena);
    // C checks nothing, so every address is checked here.
    const addressAt = (at: number, bytes: number): number => {
      if (context && at >= NONCE_BYTES && bytes >= 0 && at + bytes + TAG_BYTES <= arena.length) return base + at;
      throw new RangeError('The cipher is closed, or the datagram is outside its buffer.');
    };
    return {
      seal(at, plaintext) {
        const bytes = plaintext.length;
        const text = addressAt(at, bytes);
        const sealed =
          init(context, 0, 0, 0, text - NONCE_BYTES, ENCRYPT) === 1 &&
          updateFrom(context, text, out, plaintext, bytes) === 1 &&
          final(context, text, out) === 1 &&
          control(context, GET_TAG, TAG_BYTES, text + bytes) === 1;
        if (!sealed) throw new Error('OpenSSL could not encrypt a datagram.');
      },
      open(at, bytes) {
        const text = addressAt(at, bytes);
        return (
          init(context, 0, 0, 0, text - NONCE_BYTES, DECRYPT) === 1 &&
          update(context, text, out, text, bytes) === 1 &&
          control(context, SET_TAG, TAG_BYTES, text + bytes) === 1 &&
          final(context, text, out) === 1
        );
      },
      close() {
        freeContext(context);
        context = 0;
      },
    };
  };
});
