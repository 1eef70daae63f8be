/**
 * AES-256-GCM by the OpenSSL inside Node, on raw addresses that the caller has checked. OpenSSL has two interfaces to
 * it. EVP works everywhere, but on a message as short as a datagram it spends a third of its time looking up parameters.
 * The one beneath it, `CRYPTO_gcm128`, does not, but must be told which AES routines to use.
 */
import { getFips } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { lazyBindings } from './ffi.js';

export const NONCE_BYTES = 12;
export const TAG_BYTES = 16;

/** The nonce lies just before the ciphertext at `text`, and the tag just after it. */
export interface Gcm {
  seal(text: number, bytes: number, plain: number): boolean;
  open(text: number, bytes: number, plain: number): boolean;
  free(): void;
}
export type MakeGcm = (key: Buffer) => Gcm;

const POINTER = 'uintptr_t';
const KEY_BITS = 256;
/** More than the 244 of OpenSSL's `AES_KEY`. */
const SCHEDULE_BYTES = 256;
const [GET_TAG, SET_TAG] = [0x10, 0x11];
const [DECRYPT, ENCRYPT] = [0, 1];
const NO_SETUP = 'OpenSSL could not set up AES-256-GCM.';

/** OpenSSL writes output lengths here. */
const lengthOut = Buffer.alloc(8);

export const gcmByEvp = lazyBindings(({ bind, addressOf }): MakeGcm => {
  const newContext = bind('EVP_CIPHER_CTX_new', POINTER, []);
  const freeContext = bind('EVP_CIPHER_CTX_free', 'void', [POINTER]);
  const aes256Gcm = bind('EVP_aes_256_gcm', POINTER, []);
  const init = bind('EVP_CipherInit_ex', 'int', [POINTER, POINTER, POINTER, POINTER, POINTER, 'int']);
  const update = bind('EVP_CipherUpdate', 'int', [POINTER, POINTER, POINTER, POINTER, 'int']);
  const final = bind('EVP_CipherFinal_ex', 'int', [POINTER, POINTER, POINTER]);
  const control = bind('EVP_CIPHER_CTX_ctrl', 'int', [POINTER, 'int', 'int', POINTER]);
  const out = addressOf(lengthOut);

  return (key) => {
    const context = newContext();
    if (!context || init(context, aes256Gcm(), 0, addressOf(key), 0, ENCRYPT) !== 1) throw new Error(NO_SETUP);
    return {
      seal: (text, bytes, plain) =>
        init(context, 0, 0, 0, text - NONCE_BYTES, ENCRYPT) === 1 &&
        update(context, text, out, plain, bytes) === 1 &&
        final(context, text, out) === 1 &&
        control(context, GET_TAG, TAG_BYTES, text + bytes) === 1,
      open: (text, bytes, plain) =>
        init(context, 0, 0, 0, text - NONCE_BYTES, DECRYPT) === 1 &&
        update(context, plain, out, text, bytes) === 1 &&
        control(context, SET_TAG, TAG_BYTES, text + bytes) === 1 &&
        final(context, plain, out) === 1,
      free: () => void freeContext(context),
    };
  };
});

/** Undefined without AES-NI, in FIPS mode, and in a build of Node.js that does not export OpenSSL's AES-NI routines. */
export const gcmByAesNi = lazyBindings(({ bind }): MakeGcm | undefined => {
  if (!hasAesNi() || getFips()) return undefined;
  const setKey = bind('aesni_set_encrypt_key', 'int', ['void *', 'int', POINTER]);
  const symbol = bind('dlsym', POINTER, [POINTER, 'str']);
  const [oneBlock, manyBlocks] = [symbol(0, 'aesni_encrypt'), symbol(0, 'aesni_ctr32_encrypt_blocks')];
  const allocate = bind('CRYPTO_zalloc', POINTER, ['size_t', 'str', 'int']);
  const wipe = bind('CRYPTO_clear_free', 'void', [POINTER, 'size_t', 'str', 'int']);
  const newContext = bind('CRYPTO_gcm128_new', POINTER, [POINTER, POINTER]);
  const freeContext = bind('CRYPTO_gcm128_release', 'void', [POINTER]);
  const setNonce = bind('CRYPTO_gcm128_setiv', 'void', [POINTER, POINTER, 'size_t']);
  const encrypt = bind('CRYPTO_gcm128_encrypt_ctr32', 'int', [POINTER, POINTER, POINTER, 'size_t', POINTER]);
  const decrypt = bind('CRYPTO_gcm128_decrypt_ctr32', 'int', [POINTER, POINTER, POINTER, 'size_t', POINTER]);
  const writeTag = bind('CRYPTO_gcm128_tag', 'void', [POINTER, POINTER, 'size_t']);
  const checkTag = bind('CRYPTO_gcm128_finish', 'int', [POINTER, POINTER, 'size_t']);
  if (!oneBlock || !manyBlocks) return undefined;

  return (key) => {
    const schedule = allocate(SCHEDULE_BYTES, '', 0);
    const context = schedule && setKey(key, KEY_BITS, schedule) === 0 && newContext(schedule, oneBlock);
    if (!context) throw new Error(NO_SETUP);
    // Unlike EVP's functions, these return 0 for success.
    return {
      seal(text, bytes, plain) {
        setNonce(context, text - NONCE_BYTES, NONCE_BYTES);
        if (encrypt(context, plain, text, bytes, manyBlocks) !== 0) return false;
        writeTag(context, text + bytes, TAG_BYTES);
        return true;
      },
      open(text, bytes, plain) {
        setNonce(context, text - NONCE_BYTES, NONCE_BYTES);
        return (
          decrypt(context, text, plain, bytes, manyBlocks) === 0 && checkTag(context, text + bytes, TAG_BYTES) === 0
        );
      },
      free() {
        freeContext(context);
        wipe(schedule, SCHEDULE_BYTES, '', 0);
      },
    };
  };
});

function hasAesNi(): boolean {
  return process.arch === 'x64' && /^flags\s*:.* aes\b/m.test(readFileSync('/proc/cpuinfo', 'latin1'));
}
