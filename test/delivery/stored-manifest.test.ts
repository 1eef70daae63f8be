import { Readable } from 'node:stream';
import { expect, test, vi } from 'vitest';
import { storeManifest } from '../../delivery/site/stored-manifest.js';
import { FolderStore } from '../../transfer-agent/folder/folder-store.js';
import { tempFolder } from '../support/files.js';

test('a refused write of the manifest counts where another VM has stored the same one', async () => {
  const store = new FolderStore(tempFolder());
  const save = (text) => storeManifest(store, { text: () => Readable.from([text]) }, tempFolder());
  await save('serial 1');
  vi.spyOn(store, 'put').mockImplementation(async (_name, body) => {
    await body.toArray();
    throw new Error('429: too many writes to one object');
  });
  await expect(save('serial 1')).resolves.toBeUndefined();
  await expect(save('serial 2')).rejects.toThrow('429');
});
