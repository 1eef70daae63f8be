/** Today's agent against the release's credentials, and against the bytes that the release put on the wire. */
import { createDecipheriv, hkdfSync, X509Certificate } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, TLSSocket } from 'node:tls';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { sha256Of } from '../../base/sha256.js';
import { tlsClientOptions } from '../../transfer-agent/credentials/credentials.js';
import { readCredentials } from '../../transfer-agent/credentials/credentials-folder.js';
import { FolderStore } from '../../transfer-agent/folder/folder-store.js';
import { readAttribute, writeAttribute } from '../../transfer-agent/native/files.js';
import { startReceiver } from '../../transfer-agent/receiver/receive.js';
import { send } from '../../transfer-agent/sender/send.js';
import { pathSources } from '../../transfer-agent/sender/sources.js';
import { encodeFrame, FrameParser } from '../../transfer-agent/wire/frames.js';
import { noise } from '../delivery/support.js';
import { edgeplan } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { receiverFolder, recordExchange, SENT } from './support/exchange.js';
import { filesIn, fixturePath, readFixture } from './support/fixtures.js';

const host = '127.0.0.1';
const credentials = {
  sender: readFixture('agent-keys/sender.json'),
  receiver: readFixture('agent-keys/receiver.json'),
};
const bytesOf = (base64) => Buffer.from(base64, 'base64');
const decode = (frame) => [...new FrameParser().push(bytesOf(frame))];
const ofType = (messages, ...types) => messages.filter(({ type }) => types.includes(type));

async function receiveInto(folder, receiverCredentials = credentials.receiver) {
  const store = new FolderStore(folder);
  const receiver = await startReceiver({ store, host, port: 0, credentials: receiverCredentials });
  onTestFinished(() => receiver.close());
  return receiver.port;
}

/** The stream that an exchange carried. Datagrams are opened as docs/protocol.md says, with none of the agent's code. */
function streamOf({ secret, datagrams, senderFrames }) {
  const key = Buffer.from(hkdfSync('sha256', bytesOf(secret), '', 'key 0', 32));
  const opened = datagrams.map(bytesOf).map((datagram) => {
    const cipher = createDecipheriv('aes-256-gcm', key, datagram.subarray(4, 16)).setAuthTag(datagram.subarray(-16));
    const bytes = Buffer.concat([cipher.update(datagram.subarray(16, -16)), cipher.final()]);
    return { offset: datagram.readUIntBE(10, 6), bytes };
  });
  const pieces = [...opened, ...ofType(senderFrames.flatMap(decode), 'data')].filter(({ offset }) => offset < 2 ** 47);
  const stream = Buffer.alloc(Math.max(...pieces.map(({ offset, bytes }) => offset + bytes.length)));
  for (const { offset, bytes } of pieces) bytes.copy(stream, offset);
  return stream.toString('latin1');
}

test("the release's credentials admit both ends", async () => {
  expect(new X509Certificate(credentials.sender.cert).validTo).toContain('9999');
  const [folder, keys] = [tempFolder(), fixturePath('agent-keys')];
  const port = await receiveInto(folder, await readCredentials(keys, 'receiver'));
  const { code, stderr } = await edgeplan([
    'agent',
    'send',
    tempFolder(SENT),
    `${host}:${port}`,
    '--credentials',
    keys,
  ]);
  expect(code, stderr).toBe(0);
  expect(filesIn(folder)).toEqual(SENT);
});

test('a folder that the release filled is sent nothing again, and an edit to it only its block', async () => {
  const large = noise(2 * 2 ** 20);
  const [folder, source] = [tempFolder({ ...SENT, large }), tempFolder({ ...SENT, large })];
  const to = { host, port: await receiveInto(folder) };
  const sendAll = () => send({ objects: pathSources(source).objects, to, credentials: credentials.sender });
  // The release's tag, which spares a reading of the file. Where there are no attributes, it wrote none.
  const file = join(folder, 'large');
  const { ino, size, mtimeMs } = statSync(file);
  const tag = Buffer.from(`1 ${ino} ${size} ${mtimeMs} ${Date.now() + 10_000} ${sha256Of(large)}`);
  const isTagged = writeAttribute(file, 'user.edgeplan.sha256', tag);

  expect(await sendAll()).toMatchObject({ sentObjects: 0, payloadBytes: 0 });
  if (isTagged) expect(readAttribute(file, 'user.edgeplan.sha256')).toEqual(tag);
  writeFileSync(join(source, 'large'), 'edited', { flag: 'r+' });
  expect(await sendAll()).toMatchObject({ sentObjects: 1, payloadBytes: 2 ** 16 });
  expect(filesIn(folder)).toEqual(filesIn(source));
});

describe.for(['udp', 'tcp'])('an exchange over %s', (transport) => {
  const recorded = readFixture(`exchange-${transport}.json`);

  test("today's receiver stores what the release sent, and answers as it did", async () => {
    // The recorded datagrams open only under the secret of the recorded handshake.
    const exporter = vi.spyOn(TLSSocket.prototype, 'exportKeyingMaterial').mockReturnValue(bytesOf(recorded.secret));
    onTestFinished(() => exporter.mockRestore());
    const folder = receiverFolder();
    const port = await receiveInto(folder);
    const [socket, udp] = [connect({ host, port, ...tlsClientOptions(credentials.sender) }), createSocket('udp4')];
    onTestFinished(() => void [socket.destroy(), udp.close()]);

    const offerAt = recorded.senderFrames.findIndex((frame) => decode(frame)[0].type === 'offer');
    const frames = recorded.senderFrames.map(bytesOf);
    socket.write(Buffer.concat(frames.splice(0, offerAt + 1)));
    const heard = [];
    const parser = new FrameParser();
    for await (const chunk of socket) {
      heard.push(...parser.push(chunk));
      if (frames.length === 0 || ofType(heard, 'answer').length === 0) continue;
      socket.write(Buffer.concat(frames.splice(0)));
      for (const datagram of recorded.datagrams) udp.send(bytesOf(datagram), port, host);
    }

    const replies = (messages) => ofType(messages, 'answer', 'finished', 'abort');
    expect(replies(heard)).toEqual(replies(recorded.receiverMessages));
    expect(filesIn(folder)).toEqual(SENT);
    const { bytes, label, context } = recorded.exporter;
    expect(exporter).toHaveBeenCalledWith(bytes, label, bytesOf(context));
  });

  test("today's sender says what the release said", async () => {
    const today = await recordExchange({ FolderStore, startReceiver, send, pathSources }, credentials, transport);
    const opening = ({ senderFrames }) => ofType(senderFrames.flatMap(decode), 'hello', 'offer');
    const [hello, ...offers] = opening(recorded);
    // The release ignores a key that it does not know.
    expect(opening(today)).toEqual([{ ...hello, upTo: 2 }, ...offers]);
    expect(streamOf(recorded)).toContain(SENT['日本.txt']);
    expect(streamOf(today)).toBe(streamOf(recorded));
  });

  test('every frame of the receiver means what it meant, and is written as it was', () => {
    expect(recorded.receiverFrames.flatMap(decode)).toEqual(recorded.receiverMessages);
    const written = recorded.receiverMessages.map((message) => encodeFrame(message).toString('base64'));
    expect(written).toEqual(recorded.receiverFrames);
  });
});
