/** GET with retries, for replies that may be throttled, stall or break off. */
import { setTimeout as sleep } from 'node:timers/promises';
import pRetry from 'p-retry';
import { z } from 'zod';
import { messageOf, UserError } from '../../../base/errors.js';
import { keyPath } from '../../../base/json-file.js';

export const RETRIES = 4;
const LONGEST_RETRY_AFTER_MS = 60_000;
const ERROR_BODY_LIMIT_BYTES = 64 * 1024;
const JSON_LIMIT_BYTES = 128 * 2 ** 20;

export interface Patience {
  /** The wait before the first retry; each later one doubles it. Default: 500. */
  retryDelayMs?: number;
  /** How long a server may send nothing. Default: 60,000. */
  stallMs?: number;
}

class HttpError extends Error {
  constructor(
    readonly status: number,
    readonly retryAfterMs: number,
    detail: string,
  ) {
    super(`HTTP ${status}${detail && `: ${detail}`}`);
  }
}

export function describeFailure(error: unknown): string {
  if (error instanceof z.ZodError) {
    const [{ path, message }] = error.issues;
    return `not in the expected form (${keyPath(path) || 'the top level'}: ${message})`;
  }
  const cause = error instanceof Error && error.cause ? messageOf(error.cause) : '';
  return `${messageOf(error).replace(/\.$/, '')}${cause && ` (${cause})`}`;
}

async function readJson(chunks: AsyncIterable<Uint8Array>, limitBytes: number): Promise<unknown> {
  const pieces: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of chunks) {
    pieces.push(chunk);
    bytes += chunk.length;
    if (bytes > limitBytes) throw new RangeError('the reply is too large');
  }
  return JSON.parse(Buffer.concat(pieces).toString('utf8'));
}

async function httpError({ status, headers }: Response, body: AsyncIterable<Uint8Array>): Promise<HttpError> {
  const explained = z.object({ error: z.object({ message: z.string() }) });
  const reply = explained.safeParse(await readJson(body, ERROR_BODY_LIMIT_BYTES).catch(() => undefined));
  const retryAfterMs = Math.min(Number(headers.get('retry-after')) * 1000 || 0, LONGEST_RETRY_AFTER_MS);
  return new HttpError(status, retryAfterMs, reply.data?.error.message ?? '');
}

/** A reply that does not parse may have been cut short, so it is worth another try; a refusal is not. */
function isPassing(error: Error): boolean {
  if (error instanceof HttpError) return error.status === 408 || error.status === 429 || error.status >= 500;
  return !(error instanceof RangeError || error instanceof z.ZodError);
}

type Reader<T> = (chunks: AsyncIterable<Uint8Array>) => Promise<T>;

async function attempt<T>(url: string, request: RequestInit, read: Reader<T>, stallMs: number): Promise<T> {
  const stop = new AbortController();
  const stall = setTimeout(() => stop.abort(new Error(`no data for ${stallMs / 1000} s`)), stallMs);
  async function* chunksOf({ body }: Response): AsyncGenerator<Uint8Array> {
    for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
      stall.refresh();
      yield chunk;
    }
  }
  try {
    const response = await fetch(url, { ...request, signal: stop.signal });
    if (!response.ok) throw await httpError(response, chunksOf(response));
    return await read(chunksOf(response));
  } catch (error) {
    // fetch reports a broken connection as a TypeError, which p-retry would take for a bug.
    throw error instanceof TypeError ? new Error(describeFailure(error)) : error;
  } finally {
    clearTimeout(stall);
    stop.abort();
  }
}

/** `read` starts afresh on each try. */
export async function download<T>(
  url: string,
  read: Reader<T>,
  patience: Patience,
  request: RequestInit = {},
): Promise<T> {
  try {
    return await pRetry(() => attempt(url, request, read, patience.stallMs ?? 60_000), {
      retries: RETRIES,
      minTimeout: patience.retryDelayMs ?? 500,
      randomize: true,
      shouldRetry: ({ error }) => isPassing(error),
      onFailedAttempt: ({ error, retriesLeft }) =>
        error instanceof HttpError && isPassing(error) && retriesLeft > 0 ? sleep(error.retryAfterMs) : undefined,
    });
  } catch (error) {
    const { origin, pathname } = new URL(url);
    throw new Error(`${origin}${pathname}: ${describeFailure(error)}`);
  }
}

export function downloadJson<T>(
  url: string,
  schema: z.ZodType<T>,
  patience: Patience,
  request?: RequestInit,
): Promise<T> {
  return download(url, async (chunks) => schema.parse(await readJson(chunks, JSON_LIMIT_BYTES)), patience, request);
}

/** The base URL that an environment variable puts in place of the provider's own. */
export function endpointFrom(variable: string): string | undefined {
  const url = process.env[variable];
  if (!url) return undefined;
  if (!/^https?:\/\//.test(url) || !URL.canParse(url)) throw new UserError(`${variable} must be an http(s) URL.`);
  return url.replace(/\/+$/, '');
}
