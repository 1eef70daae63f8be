/** The control calls by which a rollout fills, checks and empties a site's store. */
import { z } from 'zod';
import { collect, parseLines } from '../../base/lines.js';
import type { Credentials } from '../../transfer-agent/credentials/credentials.js';
import type { Relay } from '../../transfer-agent/relay/relay.js';
import { originFetch, passedObject } from '../admin-api/api.js';
import type { ManifestKeeper } from '../admin-api/manifest-keeper.js';
import type { ControlRoutes } from '../admin-api/server.js';
import type { Holdings } from './holdings.js';
import { fetchOrigin } from './origin.js';
import type { Replicas } from './replicas.js';
import { type CacheUse, removeParts, roomOf } from './room.js';
import { collectKeys, sendObjects } from './send-objects.js';

const integer = z.coerce.number().int();
const receiver = z.object({ host: z.string(), port: integer });
const { key } = originFetch.shape;

export function storeRoutes(
  holdings: Holdings,
  relay: Relay,
  replicas: Replicas,
  manifests: ManifestKeeper,
  credentials: Credentials,
  cacheUse: CacheUse,
): ControlRoutes {
  const { store } = holdings;
  return {
    'GET /v1/inventory': (call) => call.sendJob(async () => holdings.inventory()),
    'POST /v1/audit': (call) =>
      call.sendJob(async ({ signal }) => [await replicas.audit(call.query.deep === 'true', signal)]),
    'GET /v1/room': async (call) => call.sendJson(await roomOf(holdings, cacheUse())),
    'POST /v1/prune': async (call) => {
      const { serial } = z.object({ serial: integer }).parse(call.query);
      const spare = new Set(await collect(parseLines(call.body(), originFetch.shape.key)));
      await call.sendJob(async () => {
        const pruned = await holdings.prune(serial, spare);
        await removeParts(holdings, spare);
        await manifests.settle();
        return [pruned];
      });
    },
    'POST /v1/pass-on': async (call) => {
      const to = receiver.parse(call.query);
      const objects = await collect(parseLines(call.body(), passedObject));
      await call.sendJob(async ({ signal, onProgress }) => {
        const sent = relay.send(objects, {
          to,
          credentials,
          signal,
          onProgress: ({ doneBytes }) => onProgress(doneBytes),
        });
        // Tells the caller that what arrives from now on is watched for.
        onProgress(0);
        await sent;
        return [];
      });
    },
    // What a rollout of release 0.3 or earlier calls.
    'POST /v1/send': async (call) => {
      const to = receiver.parse(call.query);
      const keys = await collectKeys(parseLines(call.body(), z.union([key, z.tuple([key, key])])));
      await call.sendJob(async (job) => {
        await sendObjects(store, keys, { to, credentials }, job);
        return [];
      });
    },
    'POST /v1/fetch-origin': async (call) => {
      const objects = await collect(parseLines(call.body(), originFetch));
      await call.sendJob((job) => fetchOrigin(relay.store, objects, job));
    },
  };
}
