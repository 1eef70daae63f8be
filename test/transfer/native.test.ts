/** What the native path does itself, against Node's own answers. */
import { spawnSync } from 'node:child_process';
import { createCipheriv } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { gcmByAesNi, gcmByEvp } from '../../transfer-agent/native/gcm.js';
import { startSha256 } from '../../transfer-agent/native/sha256.js';
import { PartWriter } from '../../transfer-agent/receiver/part-writer.js';
import { nativeCipher } from '../../transfer-agent/udp/native-cipher.js';
import { chooseDataPath } from '../../transfer-agent/udp/path.js';
import { tempFolder } from '../support/files.js';
import { seededBytes } from './support/link.js';
import { MiB, sha256, startPair } from './support/pair.js';

const bytes = seededBytes(1, 9 * MiB);

test.for([
  ['EVP', gcmByEvp],
  ['AES-NI', gcmByAesNi],
])('AES-256-GCM by %s agrees with node:crypto at every length, and refuses a changed bit', ([name, load], { skip }) => {
  skip(!load(), `needs the native path with ${name}`);
  const [key, arena, plain] = [bytes.subarray(0, 32), Buffer.alloc(10_000), Buffer.alloc(10_000)];
  const cipher = nativeCipher(load())(key, arena);
  onTestFinished(() => cipher.close());
  for (const length of [...Array.from({ length: 300 }, (_, index) => index + 1), 1220, 1400, 3072, 3073, 8941]) {
    const [nonce, text] = [bytes.subarray(length, length + 12), bytes.subarray(length, 2 * length)];
    const oracle = createCipheriv('aes-256-gcm', key, nonce);
    const sealed = Buffer.concat([oracle.update(text), oracle.final(), oracle.getAuthTag()]);
    nonce.copy(arena);
    cipher.seal(12, length, bytes, length);
    expect(arena.subarray(12, 28 + length).equals(sealed)).toBe(true);
    expect(cipher.open(12, length, plain, 3) && plain.subarray(3, 3 + length).equals(text)).toBe(true);
    arena[bytes.readUInt16BE(length) % (28 + length)] ^= 1;
    expect(cipher.open(12, length, plain, 3)).toBe(false);
  }
  expect(() => cipher.open(12, 100, plain, plain.length - 99)).toThrow(RangeError);
});

test('a running hash is right after each piece, on whichever thread it was added', async () => {
  const hash = startSha256();
  let start = 0;
  for (const end of [0, 1, 70, MiB, MiB + 3, 2 * MiB]) {
    await hash.add(bytes.subarray(start, end));
    expect(hash.digest().toString('hex')).toBe(sha256(bytes.subarray(0, end)));
    start = end;
  }
});

test.for([
  ['an odd length', [5 * MiB + 1, 3 * MiB]],
  ['a hole after a direct write', [5 * MiB, 'hole', 100]],
  ['less than one write', [100]],
])('a file that bypasses the page cache is whole with %s', async ([, steps]) => {
  const file = join(tempFolder(), 'part');
  const writer = new PartWriter(file, 64 * MiB, 0, { isWriteOnly: true, onLength() {} });
  const pieces = steps.map((step, index) =>
    step === 'hole' ? Buffer.alloc(8192) : bytes.subarray(index, index + step),
  );
  for (const [index, piece] of pieces.entries()) {
    if (steps[index] === 'hole') await writer.appendHole(piece.length);
    else await writer.append([piece.subarray(0, 7), piece.subarray(7)]);
  }
  await writer.close();
  expect(sha256(readFileSync(file))).toBe(sha256(Buffer.concat(pieces)));
});

test('direct writes that a full disk cuts short leave a start to resume from, and say why', async ({ skip }) => {
  const folder = tempFolder();
  const isMounted = spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=3m', 'edgeplan', folder]).status === 0;
  skip(!isMounted, 'needs root, to mount a small disk');
  try {
    const writer = new PartWriter(join(folder, 'part'), 64 * MiB, 0, { isWriteOnly: true, onLength() {} });
    await expect(writer.append([bytes]).finally(() => writer.close())).rejects.toMatchObject({ code: 'ENOSPC' });
    expect(sha256(readFileSync(join(folder, 'part')))).toBe(sha256(bytes.subarray(0, 3 * MiB)));
  } finally {
    spawnSync('umount', ['-l', folder]);
  }
});

test("a datagram's arrival is when the kernel got it, however late it is read", async ({ skip }) => {
  const path = chooseDataPath();
  skip(path.name !== 'native', 'needs the native path');
  const { to, receiver } = await startPair();
  await receiver.close();
  const arrivals = [];
  const listening = await path.listen(to, MiB, (_at, _bytes, arrivalMs) => arrivals.push(arrivalMs));
  const sending = await path.connect(to);
  onTestFinished(() => void [listening, sending].map((socket) => socket.close()));
  // The kernel turns its stamping on a moment after it is first asked to.
  await sleep(100);
  sending.send([{ at: 0, segmentBytes: 100, totalBytes: sending.offload ? 200 : 100 }]);
  await sleep(100);
  const polledAtMs = performance.now();
  listening.poll();
  expect(arrivals).toHaveLength(sending.offload ? 2 : 1);
  expect(arrivals[0]).toBeLessThan(polledAtMs - 50);
});
