import type { IncomingMessage, ServerResponse } from 'node:http';
import { createServer, type Server } from 'node:https';
import { Readable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { constants, createGunzip } from 'node:zlib';
import { ZodError, z } from 'zod';
import { codeOf, messageOf } from '../../base/errors.js';
import { BULK_BYTES, bulkGzip, toLine } from '../../base/lines.js';
import { type Credentials, tlsServerOptions } from '../../transfer-agent/credentials/credentials.js';
import { HttpError, sendStatus } from '../http/server.js';
import { log } from '../node/log.js';
import { callerOf, NOT_A_MEMBER, OPERATOR } from '../trust/identity.js';
import type { Members } from '../trust/members.js';
import { ACME_PATH } from './acme.js';
import { type JobEvent, SERIAL_PATH } from './api.js';

const PROGRESS_MS = 250;
const SIGN_OF_LIFE_MS = 10_000;
const ITEMS_A_LINE = 500;

export interface ControlCall {
  query: Record<string, string>;
  /** The request's body, decompressed. */
  body(): Readable;
  sendJson(value: unknown): void;
  sendText(text: AsyncIterable<string | Buffer> | Iterable<string>, contentType?: string): Promise<void>;
  /** For work that takes long: streams progress, signs of life, the items that `work` gives, and its end or error. */
  sendJob(work: (job: Job) => Promise<Iterable<unknown> | AsyncIterable<unknown>>): Promise<void>;
}

export interface Job {
  /** Aborted when the caller goes. */
  signal: AbortSignal;
  onProgress(doneBytes: number): void;
}

/** By method and path, such as `GET /v1/health`. */
export type ControlRoutes = Record<string, (call: ControlCall) => Promise<void> | void>;

/** Any node of the stack may GET, and make the ACME calls. All else is the operator's. */
export function createControlServer(credentials: Credentials, members: Members, routes: ControlRoutes): Server {
  const options = { ...tlsServerOptions(credentials), handshakeTimeout: 10_000, requestTimeout: 0 };
  return createServer(options, async (request, response) => {
    try {
      const url = new URL(request.url ?? '', 'https://node');
      if (url.pathname !== SERIAL_PATH && !members.admits(request.socket)) throw new HttpError(403, NOT_A_MEMBER);
      const route = routes[`${request.method} ${url.pathname}`];
      if (!route) throw new HttpError(404, `This node has no call ${request.method} ${url.pathname}.`);
      const isForNodes = request.method === 'GET' || url.pathname.startsWith(ACME_PATH);
      if (!isForNodes && callerOf(request.socket).name !== OPERATOR) {
        throw new HttpError(403, `Only the stack's "${OPERATOR}" certificate may change a node.`);
      }
      await route(controlCall(request, response, Object.fromEntries(url.searchParams)));
    } catch (error) {
      if (response.headersSent) return void response.destroy();
      // Closing on an upload that is still under way would reset the connection, and lose the answer.
      await finished(request.unpipe().resume()).catch(() => {});
      sendStatus(response, statusOf(error), [], error instanceof ZodError ? z.prettifyError(error) : messageOf(error));
    }
  });
}

function statusOf(error: unknown): number {
  if (error instanceof HttpError) return error.status;
  const malformed = [ZodError, SyntaxError, RangeError].some((kind) => error instanceof kind);
  if (malformed || codeOf(error)?.startsWith('Z_')) return 400;
  log(`A control call failed: ${messageOf(error)}`);
  return 500;
}

function controlCall(request: IncomingMessage, response: ServerResponse, query: Record<string, string>): ControlCall {
  // What leaves a VM is billed, and these lists shrink to a third or less.
  async function sendText(text: Parameters<ControlCall['sendText']>[0], type = 'application/x-ndjson'): Promise<void> {
    const compress = /\bgzip\b/.test(`${request.headers['accept-encoding']}`);
    response.writeHead(200, { 'content-type': type, ...(compress && { 'content-encoding': 'gzip' }) });
    const source = text instanceof Readable ? text : Readable.from(text);
    if (!compress) return pipeline(source, response);
    return pipeline(source, bulkGzip(constants.Z_SYNC_FLUSH), response);
  }

  return {
    query,
    body() {
      if (request.headers['content-encoding'] !== 'gzip') return request;
      // Not `pipeline`: bad input must leave the connection open for the answer that explains it.
      const plain = createGunzip({ chunkSize: BULK_BYTES }).on('error', () => {});
      return request.on('error', (error) => plain.destroy(error)).pipe(plain);
    },
    sendJson: (value) => void response.writeHead(200, { 'content-type': 'application/json' }).end(toLine(value)),
    sendText,
    sendJob(work) {
      const caller = new AbortController();
      response.on('close', () => caller.abort());
      return sendText(jobLines(work, caller.signal));
    },
  };
}

async function* jobLines(work: Parameters<ControlCall['sendJob']>[0], signal: AbortSignal): AsyncGenerator<string> {
  const line = (event: JobEvent): string => toLine(event);
  let doneBytes: number | undefined;
  let hasBegun = false;
  let wake = (): void => {};
  const onProgress = (bytes: number): void => {
    doneBytes = bytes;
    // The first goes out at once, since the caller may be waiting for the work to begin.
    if (!hasBegun) setImmediate(() => wake());
    hasBegun = true;
  };

  /** Yields progress and signs of life until the promise settles. */
  async function* during<T>(promise: Promise<T>): AsyncGenerator<string, T> {
    let settled = false;
    const onSettled = (): void => {
      settled = true;
      wake();
    };
    promise.then(onSettled, onSettled);
    for (let spokeMs = Date.now(); !settled; ) {
      await new Promise<void>((resolve) => {
        wake = resolve;
        setTimeout(resolve, PROGRESS_MS);
      });
      if (doneBytes === undefined && Date.now() - spokeMs < SIGN_OF_LIFE_MS) continue;
      const progress = line({ doneBytes });
      doneBytes = undefined;
      spokeMs = Date.now();
      yield progress;
    }
    return promise;
  }

  const batches = batchesOf(() => work({ signal, onProgress }));
  try {
    for (let next = yield* during(batches.next()); !next.done; next = yield* during(batches.next())) {
      yield line({ items: next.value });
    }
    yield line({ doneBytes, done: true });
  } catch (error) {
    yield line({ doneBytes, error: messageOf(error) });
  } finally {
    // A listing that the caller has left holds a folder open.
    batches.return(undefined).catch(() => {});
  }
}

async function* batchesOf(start: () => Promise<Iterable<unknown> | AsyncIterable<unknown>>): AsyncGenerator<unknown[]> {
  const items: unknown[] = [];
  for await (const item of await start()) if (items.push(item) === ITEMS_A_LINE) yield items.splice(0);
  if (items.length > 0) yield items;
}
