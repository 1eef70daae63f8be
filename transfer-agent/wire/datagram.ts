/**
 * A datagram is a session id, a packet number, a stream offset, the ciphertext and its tag. The packet number and the
 * offset together are the nonce, which authenticates them; a resend takes a new number, so no nonce is used twice.
 */
import { hkdfSync } from 'node:crypto';
import { TAG_BYTES } from '../native/gcm.js';

export const SECRET_BYTES = 32;
export const HEADER_BYTES = 16;
export const OVERHEAD_BYTES = HEADER_BYTES + TAG_BYTES;
/** The offset of a datagram that only tests the path. */
export const PROBE_OFFSET = 2 ** 48 - 1;
/** QUIC's limit for AES-GCM. */
const PACKETS_PER_KEY = 2 ** 23;

const PACKET_AT = 4;
const OFFSET_AT = 10;

/** AES-256-GCM on ciphertext in one buffer, with the nonce just before the text and the tag just after it. */
export interface Cipher {
  /** Encrypts `bytes` of `plain`, from `plainAt`. */
  seal(textAt: number, bytes: number, plain: Buffer, plainAt: number): void;
  /** Decrypts into `plain`, which may be where the text is. If it returns false, what it wrote there is rubbish. */
  open(textAt: number, bytes: number, plain: Buffer, plainAt: number): boolean;
  close(): void;
}
export type MakeCipher = (key: Buffer, arena: Buffer) => Cipher;

// These run for every datagram, and Buffer's own methods for integers take several times as long.

/** As a signed number, which V8 can keep in a register and use as a key without allocating. */
export const sessionIdAt = (arena: Buffer, at: number): number =>
  (arena[at] << 24) | (arena[at + 1] << 16) | (arena[at + 2] << 8) | arena[at + 3];

const read24 = (arena: Buffer, at: number): number => (arena[at] << 16) | (arena[at + 1] << 8) | arena[at + 2];
const read48 = (arena: Buffer, at: number): number => read24(arena, at) * 2 ** 24 + read24(arena, at + 3);

export const packetAt = (arena: Buffer, at: number): number => read48(arena, at + PACKET_AT);
export const offsetAt = (arena: Buffer, at: number): number => read48(arena, at + OFFSET_AT);

function write48(view: DataView, at: number, value: number): void {
  view.setUint16(at, value / 2 ** 32);
  view.setUint32(at + 2, value);
}

/** Seals or opens one session's datagrams where they lie in `arena`. */
export class DatagramCodec {
  readonly sessionId: number;
  private readonly view: DataView;
  private readonly ciphers = new Map<number, Cipher>();
  private last?: { epoch: number; cipher: Cipher };

  constructor(
    private readonly secret: Buffer,
    readonly arena: Buffer,
    private readonly makeCipher: MakeCipher,
  ) {
    this.sessionId = sessionIdAt(this.derive('session id', 4), 0);
    this.view = new DataView(arena.buffer, arena.byteOffset, arena.length);
  }

  /** The payload is `bytes` of `plain`, from `plainAt`. */
  seal(at: number, packet: number, offset: number, plain: Buffer, plainAt = 0, bytes = plain.length): void {
    this.view.setInt32(at, this.sessionId);
    write48(this.view, at + PACKET_AT, packet);
    write48(this.view, at + OFFSET_AT, offset);
    this.cipherFor(packet).seal(at + HEADER_BYTES, bytes, plain, plainAt);
  }

  /**
   * Decrypts the payload into `plain`, or else in place. The caller bounds the packet number first, so that a stranger
   * cannot make it derive keys.
   */
  open(at: number, datagramBytes: number, plain = this.arena, plainAt = at + HEADER_BYTES): boolean {
    const cipher = this.cipherFor(packetAt(this.arena, at));
    return cipher.open(at + HEADER_BYTES, datagramBytes - OVERHEAD_BYTES, plain, plainAt);
  }

  close(): void {
    for (const cipher of this.ciphers.values()) cipher.close();
    this.ciphers.clear();
    this.last = undefined;
  }

  private cipherFor(packet: number): Cipher {
    const epoch = Math.floor(packet / PACKETS_PER_KEY);
    if (this.last?.epoch === epoch) return this.last.cipher;
    let cipher = this.ciphers.get(epoch);
    if (!cipher) {
      cipher = this.makeCipher(this.derive(`key ${epoch}`, 32), this.arena);
      this.ciphers.set(epoch, cipher);
      this.ciphers.get(epoch - 2)?.close();
      this.ciphers.delete(epoch - 2);
    }
    this.last = { epoch, cipher };
    return cipher;
  }

  private derive(info: string, bytes: number): Buffer {
    return Buffer.from(hkdfSync('sha256', this.secret, '', info, bytes));
  }
}
