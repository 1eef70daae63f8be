/** AES-256-GCM through the OpenSSL inside Node: one key schedule for millions of datagrams, and no allocation. */
import { type Ffi, loadFfi } from '../native/ffi.js';
import { type Gcm, gcmByAesNi, gcmByEvp, NONCE_BYTES, TAG_BYTES } from '../native/gcm.js';
import type { Cipher, MakeCipher } from '../wire/datagram.js';

/** Undefined where this build of Node.js lacks the functions. */
export function nativeCipher(makeGcm = gcmByAesNi() ?? gcmByEvp()): MakeCipher | undefined {
  const ffi = loadFfi();
  if (!makeGcm || typeof ffi === 'string') return undefined;
  return (key, arena) => new NativeCipher(makeGcm(key), arena, ffi);
}

/** C checks nothing, so every address is checked here. */
class NativeCipher implements Cipher {
  private isClosed = false;
  private readonly arenaAddress: number;
  /** Hundreds of datagrams in a row use the same buffer, so its address is kept. */
  private plain: { buffer: Buffer; address: number };

  constructor(
    private readonly gcm: Gcm,
    private readonly arena: Buffer,
    private readonly ffi: Ffi,
  ) {
    this.arenaAddress = ffi.addressOf(arena);
    this.plain = { buffer: arena, address: this.arenaAddress };
  }

  seal(textAt: number, bytes: number, plain: Buffer, plainAt: number): void {
    if (this.gcm.seal(this.textAddress(textAt, bytes), bytes, this.plainAddress(plain, plainAt, bytes))) return;
    throw new Error('OpenSSL could not encrypt a datagram.');
  }

  open(textAt: number, bytes: number, plain: Buffer, plainAt: number): boolean {
    return this.gcm.open(this.textAddress(textAt, bytes), bytes, this.plainAddress(plain, plainAt, bytes));
  }

  close(): void {
    if (!this.isClosed) this.gcm.free();
    this.isClosed = true;
  }

  private textAddress(at: number, bytes: number): number {
    const isInside = at >= NONCE_BYTES && bytes >= 0 && at + bytes + TAG_BYTES <= this.arena.length;
    if (this.isClosed || !isInside)
      throw new RangeError('The cipher is closed, or the datagram is outside its buffer.');
    return this.arenaAddress + at;
  }

  private plainAddress(buffer: Buffer, at: number, bytes: number): number {
    if (!(at >= 0 && at + bytes <= buffer.length)) throw new RangeError('The payload is outside its buffer.');
    if (buffer === this.arena) return this.arenaAddress + at;
    if (buffer !== this.plain.buffer) this.plain = { buffer, address: this.ffi.addressOf(buffer) };
    return this.plain.address + at;
  }
}
