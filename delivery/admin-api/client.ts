import type { IncomingMessage } from 'node:http';
import { Agent, request } from 'node:https';
import { Readable } from 'node:stream';
import { json, text } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import { z } from 'zod';
import { codeOf, messageOf } from '../../base/errors.js';
import { BULK_BYTES, bulkGzip, collect, lineBatches, parseLines, through, toLines } from '../../base/lines.js';
import type { Credentials } from '../../transfer-agent/credentials/credentials.js';
import { responseTo } from '../http/exchange.js';
import { HttpError } from '../http/server.js';
import { type Address, type Manifest, manifestObject, parseManifestHead } from '../manifest/manifest.js';
import { storedObject } from '../manifest/variants.js';
import { sharedClientTls } from '../peers/tls.js';
import { controllerView } from '../routes/messages.js';
import type { Trusted } from '../trust/identity.js';
import { ACME_PATH, acmeNews } from './acme.js';
import {
  audit,
  jobEvent,
  listedObject,
  type NodeControl,
  nodeHealth,
  objectRoutes,
  originAudit,
  room,
  SERIAL_PATH,
  sealedSerial,
  siteStatus,
} from './api.js';

/** How long a node may be silent: on a quick question, and on a long call, during which it sends signs of life. */
const QUICK_MS = 10_000;
const LONG_MS = 120_000;
/** A rollout makes a dozen calls in a row to each node, and a handshake costs more than most of them. */
const IDLE_MS = 2000;

interface Call {
  method?: 'GET' | 'PUT' | 'POST';
  path: string;
  query?: Record<string, string | number | boolean>;
  /** Sent as compressed JSON lines. They may be read twice. */
  lines?: Iterable<unknown>;
  silenceMs?: number;
  signal?: AbortSignal;
}

/** With `trusted`, the node must be among them, which each call checks on a connection of its own. */
export function connect(address: Address, credentials: Credentials, trusted?: () => Trusted): NodeControl {
  const agent = new Agent({ ...sharedClientTls(credentials, trusted), keepAlive: !trusted, timeout: IDLE_MS });
  const node = `${address.host}:${address.port}`;
  let isClosed = false;

  async function open(call: Call): Promise<Readable> {
    const { method = 'GET', path, query = {}, lines, silenceMs = LONG_MS, signal } = call;
    const search = new URLSearchParams(Object.entries(query).map(([name, value]) => [name, `${value}`]));
    const headers = { 'accept-encoding': 'gzip', ...(lines && { 'content-encoding': 'gzip' }) };
    const outgoing = request({
      ...address,
      agent,
      method,
      path: `${path}?${search}`,
      headers,
      timeout: silenceMs,
      signal,
    });
    outgoing.on('timeout', () => outgoing.destroy(new Error(`no answer within ${silenceMs / 1000} s`)));
    const upload = lines && through(Readable.from(toLines(lines)), bulkGzip());
    if (upload) upload.on('error', (error) => outgoing.destroy(error)).pipe(outgoing);
    else outgoing.end();
    outgoing.on('close', () => upload?.destroy());

    const response = await responseTo(outgoing).catch((error: unknown) => {
      // The node may have closed an idle connection, or restarted. Every call is safe to repeat.
      if (!isClosed && outgoing.reusedSocket && ['ECONNRESET', 'EPIPE'].includes(codeOf(error) ?? '')) return undefined;
      throw Object.assign(new Error(`${node}: ${messageOf(error)}`, { cause: error }), { code: codeOf(error) });
    });
    if (!response) return open(call);
    if (response.statusCode === 200) return decoded(response);
    const reason = (await text(response)).trim();
    outgoing.destroy();
    throw new HttpError(response.statusCode ?? 500, `${node}: ${reason}`);
  }

  async function ask<T>(schema: z.ZodType<T>, call: Call): Promise<T> {
    return schema.parse(await json(await open({ silenceMs: QUICK_MS, ...call })));
  }

  async function* job<T>(item: z.ZodType<T>, call: Call, onProgress?: (doneBytes: number) => void): AsyncGenerator<T> {
    let done = false;
    for await (const event of parseLines(await open(call), jobEvent)) {
      if (event.doneBytes !== undefined) onProgress?.(event.doneBytes);
      if (event.error !== undefined) throw new Error(`${node}: ${event.error}`);
      for (const value of event.items ?? []) yield item.parse(value);
      done ||= event.done === true;
    }
    if (!done) throw new Error(`${node}: the answer was cut short.`);
  }

  async function result<T>(item: z.ZodType<T>, call: Call): Promise<T> {
    return (await collect(job(item, call)))[0];
  }

  const control: NodeControl = {
    health: () => ask(nodeHealth, { path: '/v1/health' }),
    serial: () => ask(sealedSerial, { path: SERIAL_PATH }),
    status: () => ask(siteStatus, { path: '/v1/status' }),
    routes: () => ask(controllerView, { path: '/v1/routes' }),
    routesTo: (path, entry) => ask(objectRoutes, { path: '/v1/routes/object', query: { path, entry } }),
    manifest: () => open({ path: '/v1/manifest' }).then(parseManifest, unlessAbsent),
    manifestText: () => open({ path: '/v1/manifest', silenceMs: QUICK_MS }),
    async putManifest(manifest) {
      await ask(z.unknown(), {
        method: 'PUT',
        path: '/v1/manifest',
        lines: { [Symbol.iterator]: () => linesOf(manifest) },
        silenceMs: LONG_MS,
      });
    },
    async restart() {
      await ask(z.unknown(), { method: 'POST', path: '/v1/restart' });
    },
    async announce(members) {
      await ask(z.unknown(), { method: 'PUT', path: '/v1/members', lines: members }).catch(unlessAbsent);
    },
    list: (prefix) => job(listedObject, { path: '/v1/objects', query: { prefix } }),
    inventory: () => collect(job(storedObject, { path: '/v1/inventory' })),
    audit: (deep) => result(audit, { method: 'POST', path: '/v1/audit', query: { deep } }),
    async passOn(objects, to, onProgress, signal) {
      const query = { host: to.host, port: to.port };
      const call = { method: 'POST', path: '/v1/pass-on', query, lines: objects, signal } as const;
      if (await collect(job(z.never(), call, onProgress)).catch(unlessAbsent)) return;
      const earlier = new Map(objects.flatMap(({ name, earlier }) => (earlier ? [[name, earlier] as const] : [])));
      await control.send(
        objects.map(({ name }) => name),
        to,
        onProgress,
        earlier,
      );
    },
    async send(keys, to, onProgress, earlier) {
      const query = { host: to.host, port: to.port };
      const post = (lines: unknown[]): Promise<unknown> =>
        collect(job(z.never(), { method: 'POST', path: '/v1/send', query, lines }, onProgress));
      await post(keys.map((key) => (earlier?.has(key) ? [key, earlier.get(key)] : key))).catch((error: unknown) => {
        // A node of release 0.2 or earlier takes only keys.
        if (earlier?.size && error instanceof HttpError && error.status === 400) return post(keys);
        throw error;
      });
    },
    fetchOrigin: (objects, onProgress) =>
      collect(job(storedObject, { method: 'POST', path: '/v1/fetch-origin', lines: objects }, onProgress)),
    room: async () => (await ask(room, { path: '/v1/room' }).catch(unlessAbsent)) ?? {},
    prune: (serial, spare = []) =>
      result(z.object({ removed: z.int() }), { method: 'POST', path: '/v1/prune', query: { serial }, lines: spare }),
    async tryOrigin(trial) {
      await collect(job(z.never(), { method: 'POST', path: '/v1/try-origin', lines: [trial] }));
    },
    auditOrigin: (deep) =>
      result(originAudit, { method: 'POST', path: '/v1/audit-origin', query: { deep } }).catch(unlessAbsent),
    empty: (site, digit) =>
      result(z.object({ removed: z.int() }), { method: 'POST', path: '/v1/empty', query: { site, digit } }),
    async *logs(sinceMs) {
      yield* lineBatches(await open({ path: '/v1/logs', query: { sinceMs } }));
    },
    swapAcmeNews: (news) => ask(acmeNews, { method: 'POST', path: `${ACME_PATH}news`, lines: [news] }),
    async answerChallenge(challenge) {
      await ask(z.unknown(), { method: 'POST', path: `${ACME_PATH}challenges`, lines: [challenge] });
    },
    close() {
      isClosed = true;
      agent.destroy();
    },
  };
  return control;
}

function decoded(response: IncomingMessage): Readable {
  return response.headers['content-encoding'] === 'gzip'
    ? through(response, createGunzip({ chunkSize: BULK_BYTES }))
    : response;
}

function unlessAbsent(error: unknown): undefined {
  if (!(error instanceof HttpError && error.status === 404)) throw error;
}

function* linesOf({ objects, ...head }: Manifest): Generator<unknown> {
  yield head;
  yield* objects;
}

export async function parseManifest(body: Readable): Promise<Manifest | undefined> {
  let manifest: Manifest | undefined;
  for await (const lines of lineBatches(body)) {
    for (const line of lines) {
      if (manifest) manifest.objects.push(manifestObject.parse(JSON.parse(line)));
      else manifest = { ...parseManifestHead(JSON.parse(line)), objects: [] };
    }
  }
  return manifest;
}
