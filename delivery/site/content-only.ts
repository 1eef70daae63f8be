import type { ContentStore } from '../../transfer-agent/store/store.js';
import { storedObject } from '../manifest/variants.js';

/** The store as other nodes may write to it. It also keeps the site's manifest and block sums, which are not theirs. */
export function contentOnly(store: ContentStore): ContentStore {
  function checked(name: string): string {
    if (!storedObject.shape.name.safeParse(name).success)
      throw new Error('A site takes only content, which is named by its key.');
    return name;
  }
  return {
    list: () => store.list(),
    stat: (name) => store.stat(name),
    read: (name, range) => store.read(name, range),
    localPath: (name) => store.localPath(name),
    put: async (name, body, expected) => store.put(checked(name), body, expected),
    commit: async (stagedFile, object) => store.commit(stagedFile, { ...object, name: checked(object.name) }),
    remove: async (name) => store.remove(checked(name)),
    onStaged: (name, staged) => store.onStaged?.(name, staged),
    close: () => store.close(),
    maxStagedBytes: store.maxStagedBytes,
    get stagingFolder() {
      return store.stagingFolder;
    },
  };
}
