/** The windows that bound both ends' memory. */
import { once } from 'node:events';
import { connect } from 'node:tls';
import { expect, onTestFinished, test, vi } from 'vitest';
import { tlsClientOptions } from '../../transfer-agent/credentials/credentials.js';
import { Blaster } from '../../transfer-agent/sender/blaster.js';
import { SendBuffer } from '../../transfer-agent/sender/send-buffer.js';
import { encodeFrame, FrameParser } from '../../transfer-agent/wire/frames.js';
import { encodeRecordHeader as header } from '../../transfer-agent/wire/records.js';
import { credentials, MiB, startPair } from './support/pair.js';

const PATIENTLY = { timeout: 60_000, interval: 20 };

/** A sender that offers one large object, and sends as much of it over TCP as it is told to. */
async function slowSender({ to }, name) {
  const socket = connect({ ...to, ...tlsClientOptions(credentials) }).on('error', () => {});
  onTestFinished(() => socket.destroy());
  const last = {};
  const parser = new FrameParser();
  socket.on('data', (chunk) => {
    for (const frame of parser.push(chunk)) last[frame.type] = frame;
  });
  socket.write(encodeFrame({ type: 'hello', protocol: 'edgeplan-transfer', version: 1 }));
  socket.write(encodeFrame({ type: 'offer', objects: [[name, 2 ** 40]] }));
  await vi.waitFor(() => expect(last.answer && last.report).toBeDefined(), PATIENTLY);
  let offset = 0;
  const roomMiB = () => (last.report.report.windowEndBytes - offset) / MiB;
  async function sendMiB(count) {
    for (const end = offset + count * MiB; offset < end; offset += MiB) {
      await vi.waitFor(() => expect(roomMiB()).toBeGreaterThanOrEqual(1), PATIENTLY);
      const start = offset === 0 ? [header('begin'), header('bytes', 2 ** 40)] : [];
      const bytes = Buffer.concat([...start, Buffer.alloc(MiB)], MiB);
      if (!socket.write(encodeFrame({ type: 'data', offset, bytes }))) await once(socket, 'drain');
    }
  }
  return { roomMiB, sendMiB, leave: () => socket.destroy() };
}

test('eight senders that join one by one are granted no more than 192 MiB in all', async () => {
  const pair = await startPair();
  const senders = [];
  for (let count = 0; count < 8; count++) senders.push(await slowSender(pair, `object ${count}`));
  const rooms = senders.map((sender) => sender.roomMiB());
  expect(Math.min(...rooms)).toBeGreaterThanOrEqual(8);
  expect(rooms.reduce((sum, room) => sum + room)).toBeLessThanOrEqual(192);
});

test('a lone sender gets the whole window, and a newcomer gets what that one uses up or leaves', async () => {
  const pair = await startPair();
  const first = await slowSender(pair, 'first');
  await first.sendMiB(24);
  await vi.waitFor(() => expect(first.roomMiB()).toBe(192), PATIENTLY);

  const second = await slowSender(pair, 'second');
  await second.sendMiB(24);
  await vi.waitFor(() => expect(second.roomMiB()).toBe(8), PATIENTLY);

  await first.sendMiB(20);
  await vi.waitFor(() => expect([first.roomMiB(), second.roomMiB()]).toEqual([172, 20]), PATIENTLY);

  first.leave();
  await vi.waitFor(() => expect(second.roomMiB()).toBe(192), PATIENTLY);
});

test('a sender keeps at most 192 MiB unacknowledged, whatever window it is offered', () => {
  const stream = new SendBuffer();
  const blaster = new Blaster({
    stream,
    outbox: { socket: { maxMtu: 1500, offload: false }, add: () => false, flush() {} },
    control: { send() {}, backlogBytes: 0 },
    headerBytes: 28,
    rttMs: 1,
    totalBytes: 0,
  });
  blaster.path.udpBlocked = true;
  const chunk = Buffer.alloc(MiB);
  for (let count = 0; count < 200; count++) void stream.write(chunk);
  function sentAfter(contiguousBytes) {
    blaster.onReport({ settledPackets: 0, seenPackets: 0, contiguousBytes, windowEndBytes: 2 ** 47, missing: [] }, 0);
    blaster.pump(0, Number.POSITIVE_INFINITY);
    return stream.sentBytes / MiB;
  }
  expect([sentAfter(0), sentAfter(3 * MiB)]).toEqual([192, 195]);
});
