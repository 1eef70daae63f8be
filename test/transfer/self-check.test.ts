/** The native path with one part of it broken, as it might be on a platform where it has never run. */
import { beforeEach, expect, test, vi } from 'vitest';
import { tempFolder } from '../support/files.js';

beforeEach(({ skip }) => {
  skip(process.platform !== 'linux' || Boolean(process.env.EDGEPLAN_PORTABLE), 'needs the native path');
  vi.resetModules();
  return () => vi.doUnmock('../../transfer-agent/udp/native-cipher.js');
});

const withCipher = (alter) => () =>
  vi.doMock('../../transfer-agent/udp/native-cipher.js', async (original) => {
    const makeCipher = (await original()).nativeCipher();
    const altered = (key, arena) => Object.assign(makeCipher(key, arena), alter(makeCipher(key, arena), arena));
    return { nativeCipher: () => altered };
  });

const withMessages = (method, broken) => async () => {
  const { Messages } = await import('../../transfer-agent/udp/native-messages.js');
  Messages.prototype[method] = broken;
};

function refuse() {
  throw new Error('no such call');
}

test.for([
  ['nothing is broken', withCipher(() => ({})), 'native'],
  [
    'sealing leaves the text plain',
    withCipher((_real, arena) => ({ seal: (at, _bytes, text) => arena.set(text, at) })),
    'portable',
  ],
  ['opening ignores the tag', withCipher((real) => ({ open: (...text) => real.open(...text) || true })), 'portable'],
  ['opening refuses everything', withCipher(() => ({ open: () => false })), 'portable'],
  ['the cipher throws', withCipher(() => ({ seal: refuse })), 'portable'],
  ['lengths are read from the wrong place', withMessages('receivedBytes', () => 0), 'portable'],
  ['messages point at nothing', withMessages('prepareSend', () => {}), 'portable'],
])('where %s, files arrive by the path that works', async ([, breakIt, path]) => {
  await breakIt();
  const { contentsOf, startPair } = await import('./support/pair.js');
  const pair = await startPair();
  expect(pair.receiver.path).toBe(path);
  expect(pair.receiver.warnings.join().includes('failed its start-up check')).toBe(path === 'portable');
  expect(await pair.sendFolder(tempFolder({ a: 'some content' }))).toMatchObject({ path, transport: 'udp' });
  expect(contentsOf(pair.folder)).toEqual({ a: 'some content' });
});
