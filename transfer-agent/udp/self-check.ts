/**
 * Known answers for the native path. It rests on struct layouts and calling conventions that no compiler has checked,
 * so each process tries it once before it trusts it with data.
 */
import { messageOf } from '../../base/errors.js';
import { NONCE_BYTES, TAG_BYTES } from '../native/gcm.js';
import type { SocketCalls } from '../native/sockets.js';
import type { MakeCipher } from '../wire/datagram.js';
import { Messages } from './native-messages.js';

const hex = (...parts: string[]): Buffer => Buffer.from(parts.join(''), 'hex');

/** Test case 15 of McGrew and Viega, "The Galois/Counter Mode of Operation". */
const KEY = hex('feffe9928665731c6d6a8f9467308308feffe9928665731c6d6a8f9467308308');
const NONCE = hex('cafebabefacedbaddecaf888');
const PLAINTEXT = hex(
  'd9313225f88406e5a55909c5aff5269a86a7a9531534f7da2e4c303d8a318a72',
  '1c3c0c95956809532fcf0e2449a6b525b16aedf5aa0de657ba637b391aafd255',
);
const CIPHERTEXT_AND_TAG = hex(
  '522dc1f099567d07f47f37a32a84427d643a8cdcbfe5c0c97598a2bd2555d1aa',
  '8cb08e48590dbb3da7b08b1056828838c5f61e6393ba7a0abcc9f662898015ad',
  'b094dac5d93471bdec1a502270e3cc6c',
);

/** What went wrong, or undefined where every answer is right. */
export function selfCheck(makeCipher: MakeCipher, calls: SocketCalls): string | undefined {
  try {
    checkCipher(makeCipher);
    checkMessages(calls);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

function checkCipher(makeCipher: MakeCipher): void {
  const arena = Buffer.alloc(NONCE_BYTES + PLAINTEXT.length + TAG_BYTES);
  const text = arena.subarray(NONCE_BYTES);
  NONCE.copy(arena);
  const cipher = makeCipher(KEY, arena);
  try {
    cipher.seal(NONCE_BYTES, PLAINTEXT.length, PLAINTEXT, 0);
    if (!text.equals(CIPHERTEXT_AND_TAG)) throw new Error('it encrypts wrongly');
    const plain = Buffer.alloc(PLAINTEXT.length);
    if (!cipher.open(NONCE_BYTES, plain.length, plain, 0) || !plain.equals(PLAINTEXT))
      throw new Error('it decrypts wrongly');
    text[text.length - 1] ^= 1;
    if (cipher.open(NONCE_BYTES, plain.length, plain, 0)) throw new Error('it accepts a wrong tag');
  } finally {
    cipher.close();
  }
}

/** Two datagrams in one call each way. A socket pair needs no network, and delivers before the send returns. */
function checkMessages(calls: SocketCalls): void {
  const datagrams = [PLAINTEXT.subarray(0, 23), PLAINTEXT.subarray(23)];
  const slotBytes = PLAINTEXT.length;
  const [sent, received] = [0, 1].map(() => Buffer.alloc(datagrams.length * slotBytes));
  const [outgoing, incoming] = [sent, received].map((arena) => new Messages(datagrams.length, arena, calls.addressOf));
  for (const [index, datagram] of datagrams.entries()) {
    datagram.copy(sent, index * slotBytes);
    outgoing.prepareSend(index, index * slotBytes, datagram.length, datagram.length);
    incoming.prepareReceive(index, index * slotBytes, slotBytes);
  }
  const [from, to] = calls.openPair();
  try {
    const isRight =
      calls.sendmmsg(from, outgoing.addressFrom(0), datagrams.length, 0) === datagrams.length &&
      calls.recvmmsg(to, incoming.addressFrom(0), datagrams.length, 0, 0) === datagrams.length &&
      datagrams.every((datagram, index) => incoming.receivedBytes(index) === datagram.length) &&
      received.equals(sent);
    if (!isRight) throw new Error('its datagrams do not arrive as they were sent');
  } finally {
    calls.close(from);
    calls.close(to);
  }
}
