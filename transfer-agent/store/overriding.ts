import type { ContentStore } from './store.js';

/** The same store, but for these methods. */
export function overriding<Store extends ContentStore>(store: Store, methods: Partial<ContentStore>): Store {
  return new Proxy(store, {
    get(_, member: keyof ContentStore) {
      const value = methods[member] ?? store[member];
      return typeof value === 'function' ? value.bind(store) : value;
    },
  });
}
