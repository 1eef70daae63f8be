import * as http from 'node:http';
import * as https from 'node:https';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import pMap from 'p-map';
import { messageOf } from '../../base/errors.js';
import { type ByteRange, type ContentStore, rangeHeader, type StoredObject } from '../../transfer-agent/store/store.js';
import type { OriginFetch } from '../admin-api/api.js';
import type { Job } from '../admin-api/server.js';
import { type Body, chunksOf, resuming, streamBody, wholeRange } from '../http/body.js';
import { responseTo } from '../http/exchange.js';
import { HttpError } from '../http/server.js';

const PARALLEL_FETCHES = 8;
const SILENCE_MS = 60_000;
const RETRY_DELAYS_MS = [200, 1000, 4000];

/** Reads objects from a bucket origin into the store. A cut download resumes, since every byte sent is billed. */
export async function fetchOrigin(store: ContentStore, objects: OriginFetch[], job: Job): Promise<StoredObject[]> {
  let doneBytes = 0;

  async function* counted(body: Body): AsyncGenerator<Buffer> {
    for await (const chunk of chunksOf(body)) {
      doneBytes += chunk.length;
      job.onProgress(doneBytes);
      yield chunk;
    }
  }

  async function fetchOne(object: OriginFetch): Promise<StoredObject> {
    let body: Body | undefined;
    try {
      const open = opener(object, job.signal);
      body = resuming(await open(), wholeRange(object.sizeBytes), open);
      return await store.put(object.key, Readable.from(counted(body)), { sizeBytes: object.sizeBytes });
    } catch (error) {
      // The query holds the signature, which must stay out of messages.
      throw new Error(`Cannot read ${object.url.split('?')[0]} from the origin: ${messageOf(error)}`);
    } finally {
      body?.close();
    }
  }

  return pMap(objects, fetchOne, { concurrency: PARALLEL_FETCHES });
}

function opener({ url, headers }: OriginFetch, signal: AbortSignal): (rest?: ByteRange) => Promise<Body> {
  let etag: string | undefined;

  async function attempt(rest: ByteRange | undefined): Promise<Body> {
    // Not `fetch`: that would decompress an object which is stored with a Content-Encoding.
    const outgoing = (url.startsWith('https:') ? https : http).get(url, {
      headers: { ...headers, ...(rest && { range: rangeHeader(rest) }) },
      timeout: SILENCE_MS,
      signal,
    });
    const response = await responseTo(outgoing.on('timeout', () => outgoing.destroy(new Error('it went silent'))));
    const status = response.statusCode ?? 0;
    etag ??= status === 200 ? response.headers.etag : undefined;
    const isExpected = status === (rest ? 206 : 200) || (status === 200 && rest?.start === 0);
    if (isExpected && response.headers.etag === etag) return streamBody(response);
    response.destroy();
    throw new HttpError(status, isExpected ? 'it changed while it was being read' : `it answered ${status}`);
  }

  return async (rest) => {
    for (const delayMs of RETRY_DELAYS_MS) {
      try {
        return await attempt(rest);
      } catch (error) {
        if (error instanceof HttpError && error.status < 500 && error.status !== 429) throw error;
      }
      await sleep(delayMs, undefined, { signal });
    }
    return attempt(rest);
  };
}
