import { expect, test } from 'vitest';
import { drainHandler } from '../../stacks/provider/handlers/drain.js';

const drain = { nodeIds: ['vm-1', 'vm-2'], ttlSeconds: 300, cachedUntilMs: 0 };

test.each([
  [{}, 'same'],
  [{ nodeIds: ['vm-1', 'vm-2', 'vm-3'] }, 'update'],
  [{ ttlSeconds: 60 }, 'update'],
  [{ nodeIds: ['vm-1'] }, 'replace'],
  [{ nodeIds: ['vm-1', 'vm-3'] }, 'replace'],
])('a drain is replaced, and so waits, only when a node leaves: %o', (change, expected) => {
  expect(drainHandler.compare(drain, { ...drain, ...change })).toBe(expected);
});

test('just after the TTL is lowered, deletion waits out the old one, and can be cancelled', async () => {
  const lowered = { ...drain, ttlSeconds: 1 };
  const state = { ...lowered, ...(await drainHandler.apply(lowered, drain)) };
  const cancel = new AbortController();
  const status = (text) => cancel.abort(text);
  await expect(drainHandler.remove(state, { status, signal: cancel.signal })).rejects.toThrow();
  expect(Number(/Waiting (\d+) s/.exec(cancel.signal.reason)[1])).toBeGreaterThan(200);
});
