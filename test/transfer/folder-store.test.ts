import { readdirSync, statSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { FolderStore } from '../../transfer-agent/folder/folder-store.js';
import { readAttribute, writeAttribute } from '../../transfer-agent/native/files.js';
import { run } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { contentsOf, MiB, sha256 } from './support/pair.js';

const bodyOf = (content) => Readable.from([Buffer.from(content)]);
const put = (store, name, content) => store.put(name, bodyOf(content), { sizeBytes: content.length });

test('objects are plain files, which are listed, read by range and removed with their empty folders', async () => {
  const folder = tempFolder({ found: 'already here' });
  const store = new FolderStore(folder);
  const object = await put(store, 'a/b/c', 'abcdef');
  expect(await store.list()).toEqual([object, { name: 'found', sizeBytes: 12, sha256: sha256('already here') }]);
  expect(await text(await store.read('a/b/c', { start: 1, end: 3 }))).toBe('bcd');
  await store.remove('a/b/c');
  expect(readdirSync(folder)).toEqual(['found']);
  await expect(store.read('a/b/c')).rejects.toMatchObject({ code: 'ENOENT' });
});

test('a run of zeros that is put becomes a hole', async () => {
  const folder = tempFolder();
  const content = Buffer.alloc(3 * MiB).fill('data', MiB, MiB + 5000);
  await put(new FolderStore(folder), 'a', content);
  expect(contentsOf(folder)).toEqual({ a: sha256(content) });
  expect(statSync(join(folder, 'a')).blocks * 512).toBeLessThan(MiB);
});

test('many puts at once all land', async () => {
  const folder = tempFolder();
  const store = new FolderStore(folder);
  const names = Array.from({ length: 100 }, (_, index) => `${index % 3}/${index}`);
  await Promise.all(names.map((name) => put(store, name, name)));
  expect(contentsOf(folder)).toEqual(Object.fromEntries(names.map((name) => [name, name])));
});

test('a body that is not what was expected stores nothing, and the old object stays', async () => {
  const folder = tempFolder({ a: 'old' });
  const store = new FolderStore(folder);
  await expect(store.put('a', bodyOf('longer'), { sizeBytes: 3 })).rejects.toThrow('expected 3 bytes');
  await expect(store.put('a', bodyOf('s'), { sizeBytes: 3 })).rejects.toThrow('expected 3 bytes');
  await expect(store.put('a', bodyOf('new'), { sizeBytes: 3, sha256: sha256('two') })).rejects.toThrow('SHA-256');
  await expect(put(store, '../a', 'new')).rejects.toThrow('cannot name an object');
  expect(readdirSync(folder)).toEqual(['a']);
  expect(contentsOf(folder)).toEqual({ a: 'old' });
});

test('a hash outlives the store that learnt it', async (context) => {
  const folder = tempFolder({ a: 'one', probe: '' });
  const file = join(folder, 'a');
  const python = await run('python3', [
    '-c',
    'import os, sys; os.setxattr(sys.argv[1], "user.x", b"1")',
    join(folder, 'probe'),
  ]);
  context.skip(python.code !== 0, 'needs python3 to show that this file system has extended attributes');
  await new FolderStore(folder).stat('a');
  // A false tag shows that it is the tag that is read, and not the file.
  const name = 'user.edgeplan.sha256';
  const falseTag = Buffer.from(readAttribute(file, name));
  falseTag.writeUIntBE(Date.now() + 60_000, 17, 6);
  falseTag.write(sha256('tag'), 23, 'hex');
  writeAttribute(file, name, falseTag);
  expect((await new FolderStore(folder).stat('a')).sha256).toBe(sha256('tag'));
});

test('a change is seen even where the size and the modification time stay the same', async () => {
  const folder = tempFolder({ a: 'one' });
  const store = new FolderStore(folder);
  utimesSync(join(folder, 'a'), 1000, 1000);
  expect((await store.stat('a')).sha256).toBe(sha256('one'));
  await sleep(50);
  writeFileSync(join(folder, 'a'), 'two');
  utimesSync(join(folder, 'a'), 1000, 1000);
  expect((await store.stat('a')).sha256).toBe(sha256('two'));
});

test('links are not objects, and are never followed', async () => {
  const outside = tempFolder({ file: 'outside' });
  const folder = tempFolder();
  symlinkSync(outside, join(folder, 'folder'));
  symlinkSync(join(outside, 'file'), join(folder, 'file'));
  const store = new FolderStore(folder);
  expect(await store.list()).toEqual([]);
  expect(['file', 'folder/file', '../x'].map((name) => store.localPath(name))).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
  await store.remove('folder/file');
  expect(contentsOf(outside)).toEqual({ file: 'outside' });
});
