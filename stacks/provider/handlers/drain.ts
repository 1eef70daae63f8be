import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Handler } from './handler.js';

const inputs = z.object({ nodeIds: z.array(z.string()), ttlSeconds: z.number().nonnegative() });
const outputs = z.object({
  /** A resolver may hold an answer that it got before the TTL was lowered: until then, the old TTL counts. */
  cachedUntilMs: z.number(),
});

export const drainHandler: Handler<z.infer<typeof inputs>, z.infer<typeof outputs>> = {
  inputs,
  outputs,
  compare(old, next) {
    if (old.nodeIds.some((id) => !next.nodeIds.includes(id))) return 'replace';
    return old.nodeIds.length === next.nodeIds.length && old.ttlSeconds === next.ttlSeconds ? 'same' : 'update';
  },
  apply: async (_next, old) => ({
    cachedUntilMs: old ? Math.max(old.cachedUntilMs, Date.now() + old.ttlSeconds * 1000) : 0,
  }),
  async remove({ ttlSeconds, cachedUntilMs }, { status, signal }) {
    const waitMs = Math.max(ttlSeconds * 1000, cachedUntilMs - Date.now());
    status(`Waiting ${Math.ceil(waitMs / 1000)} s for clients to leave`);
    await sleep(waitMs, undefined, { signal });
  },
};
