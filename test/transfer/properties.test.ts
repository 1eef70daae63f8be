import { posix } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Collector } from '../../transfer-agent/receiver/collector.js';
import { Reassembly } from '../../transfer-agent/receiver/reassembly.js';
import { nameProblem } from '../../transfer-agent/store/names.js';
import { chooseDataPath } from '../../transfer-agent/udp/path.js';
import { DatagramCodec } from '../../transfer-agent/wire/datagram.js';
import { encodeFrame, FrameParser } from '../../transfer-agent/wire/frames.js';
import { ProtocolError } from '../../transfer-agent/wire/limits.js';
import { decodeRecordHeader } from '../../transfer-agent/wire/records.js';
import { seededBytes } from './support/link.js';
import { simulate } from './support/simulation.js';

const seed = 20_261;
const chance = (max) => fc.integer({ min: 0, max: max * 100 }).map((percent) => percent / 100);
const bytesOf = (limits) => fc.uint8Array({ size: 'max', ...limits }).map((array) => Buffer.from(array));

test('under loss, duplication, reordering and corruption the stream arrives intact, and no nonce repeats', async () => {
  const link = fc.record({
    seed: fc.nat(),
    mbit: fc.integer({ min: 5, max: 500 }),
    rttMs: fc.integer({ min: 2, max: 300 }),
    queueMs: fc.integer({ min: 2, max: 100 }),
    mtu: fc.constantFrom(1000, 1280, 1460, 1500),
    loss: chance(0.3),
    duplication: chance(0.3),
    corruption: chance(0.2),
    reordering: chance(1),
    reorderMs: fc.integer({ min: 0, max: 80 }),
  });
  const size = fc.oneof(fc.integer({ min: 1, max: 5000 }), fc.integer({ min: 500_000, max: 2_200_000 }));
  const property = fc.asyncProperty(link, size, async (link, bytes) => {
    const [transfer] = await simulate({ link, transfers: [{ bytes, encrypted: true, windowBytes: 1_500_000 }] });
    expect(transfer.intact).toBe(true);
    expect(new Set(transfer.nonces).size).toBe(transfer.nonces.length);
  });
  await fc.assert(property, { seed, numRuns: 50 });
});

test('reassembly agrees with a plain array, whatever the order and the overlaps', async () => {
  const data = seededBytes(1, 230);
  const pieces = fc.array(fc.tuple(fc.nat(199), fc.integer({ min: 1, max: 30 })), { size: 'medium' });
  const property = fc.asyncProperty(pieces, async (pieces) => {
    const stream = new Reassembly();
    stream.openWindow(data.length);
    const arrived = Array(data.length + 1).fill(false);
    for (const [offset, bytes] of pieces) {
      stream.insert(offset, data, offset, bytes);
      arrived.fill(true, offset, offset + bytes);
      expect(stream.contiguousBytes).toBe(arrived.indexOf(false));
    }
    expect(await stream.readCopy(stream.contiguousBytes)).toEqual(data.subarray(0, stream.contiguousBytes));
  });
  await fc.assert(property, { seed, numRuns: 200 });
});

test('frames survive being cut anywhere', () => {
  const large = fc.integer({ min: 0, max: 2 ** 47 });
  const report = fc
    .tuple(large, fc.array(fc.tuple(fc.nat(999), fc.integer({ min: 1, max: 999 }))))
    .map(([value, gaps]) => {
      let end = value;
      const missing = gaps.map(([skip, count]) => {
        end += skip + count;
        return { first: end - count, count };
      });
      const counters = [
        'seenPackets',
        'arrivalUs',
        'heldUs',
        'receivedBytes',
        'contiguousBytes',
        'windowEndBytes',
        'settledObjects',
      ];
      const rest = Object.fromEntries(counters.map((name, index) => [name, Math.floor(value / 7 ** index)]));
      return { type: 'report', report: { ...rest, settledPackets: end, missing } };
    });
  const frame = fc.oneof(
    report,
    fc
      .tuple(large, bytesOf({ minLength: 1, maxLength: 99 }))
      .map(([offset, bytes]) => ({ type: 'data', offset, bytes })),
    fc.tuple(fc.string({ unit: 'binary' }), large).map((object) => ({ type: 'offer', objects: [object] })),
  );
  const property = fc.property(fc.array(frame), fc.integer({ min: 1, max: 200 }), (frames, step) => {
    const bytes = Buffer.concat(frames.map(encodeFrame));
    const parser = new FrameParser();
    const parsed = [];
    for (let at = 0; at < bytes.length; at += step) parsed.push(...parser.push(bytes.subarray(at, at + step)));
    expect(parsed).toEqual(frames);
  });
  fc.assert(property, { seed, numRuns: 200 });
});

describe('random bytes', () => {
  const refusesCleanly = (parse) => {
    try {
      parse();
    } catch (error) {
      expect(error).toBeInstanceOf(ProtocolError);
    }
  };

  test('make the frame and record parsers throw nothing but a protocol error', () => {
    const body = fc.oneof(
      bytesOf({ maxLength: 60 }),
      fc.json().map((text) => Buffer.from(text)),
    );
    const property = fc.property(fc.nat(3), body, (kind, bytes) => {
      const prefix = Buffer.from([0, 0, bytes.length >> 8, bytes.length % 256, kind]);
      refusesCleanly(() => [...new FrameParser().push(Buffer.concat([prefix, bytes]))]);
      refusesCleanly(() => [...new FrameParser().push(bytes)]);
      refusesCleanly(() => decodeRecordHeader(Buffer.concat([bytes], 7)));
    });
    fc.assert(property, { seed, numRuns: 2000 });
  });

  test('as a datagram change nothing at the receiver', () => {
    const codec = new DatagramCodec(seededBytes(1, 32), Buffer.alloc(256), chooseDataPath().makeCipher);
    const stream = new Reassembly();
    stream.openWindow(2 ** 20);
    const collector = new Collector(codec, stream, 0);
    const before = collector.report(0, 0);
    const property = fc.property(bytesOf({ maxLength: 200 }), fc.boolean(), (bytes, plausibleHeader) => {
      bytes.copy(codec.arena);
      if (plausibleHeader) codec.arena.fill(0, 4, 9).fill(0, 10, 16);
      collector.onDatagram(0, bytes.length, 0);
      expect(collector.report(0, 0)).toEqual(before);
    });
    fc.assert(property, { seed, numRuns: 1000 });
  });
});

test('a name that passes resolves inside the folder, to itself', () => {
  const name = fc
    .array(fc.constantFrom('/', '.', '..', 'a', '\0', ' ', '\\'), { maxLength: 7 })
    .map((parts) => parts.join(''));
  const property = fc.property(
    name,
    (name) => nameProblem(name) !== undefined || posix.resolve('/root', name) === `/root/${name}`,
  );
  fc.assert(property, { seed, numRuns: 2000 });
});
