import { EventEmitter } from 'node:events';
import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { constants, type ServerHttp2Stream } from 'node:http2';

/** What writing an answer needs. `node:http` has it too, so the same code serves clients and other sites. */
export interface Sink {
  /** The connection has gone, or the answer has closed. */
  readonly destroyed: boolean;
  /** `headers` has names and values in turn. */
  writeHead(status: number, headers: string[]): unknown;
  /** `onWritten` is called once the kernel has the chunk. Where the answer closes first, it may never be. */
  write(chunk: Buffer, onWritten?: (error?: Error | null) => void): unknown;
  end(chunk?: Buffer): unknown;
  on(event: 'close', listener: () => void): this;
  off(event: 'close', listener: () => void): this;
}

/** HTTP/2 forbids these, and a serving rule may set them. */
const HTTP1_ONLY = new Set(['http2-settings', 'proxy-connection', 'te']);

/** Made once, since a flood can have thousands of answers cut at a time. */
const CUT_SHORT = new Error('The answer was cut short.');

/** One answer to a client, over either protocol. It emits `close` once, however it ends. */
export class Response extends EventEmitter implements Sink {
  statusCode = 0;
  destroyed = false;
  /** True once all of it has been written, and false for ever if it was cut. */
  finished = false;
  /** Since the client last took a chunk. Its server counts them. */
  stalledSeconds = 0;
  readonly #outgoing: ServerResponse | ServerHttp2Stream;
  readonly #sendsBody: boolean;

  constructor(outgoing: ServerResponse | ServerHttp2Stream, method: string) {
    super();
    this.#outgoing = outgoing;
    this.#sendsBody = method !== 'HEAD';
    // A failed write also closes the answer, which is how its writer learns of it.
    outgoing.on('error', () => {});
    outgoing.on('close', () => this.#close());
  }

  get headersSent(): boolean {
    return this.statusCode !== 0;
  }

  writeHead(status: number, headers: string[]): this {
    const outgoing = this.#outgoing;
    if (!('respond' in outgoing)) outgoing.writeHead(status, headers);
    else if (!outgoing.destroyed && !outgoing.closed) outgoing.respond(http2Headers(status, headers));
    this.statusCode = status;
    return this;
  }

  write(chunk: Buffer, onWritten?: (error?: Error | null) => void): void {
    this.#outgoing.write(chunk, (error) => {
      this.stalledSeconds = 0;
      onWritten?.(error);
    });
  }

  end(chunk?: Buffer): void {
    if (this.destroyed) return;
    if (chunk && this.#sendsBody) this.#outgoing.end(chunk);
    else this.#outgoing.end();
  }

  /** Cuts the answer short, so that the client cannot take it for whole: HTTP/1 closes, and HTTP/2 resets the stream. */
  destroy(): void {
    if (this.destroyed) return;
    this.#close();
    this.#outgoing.destroy(CUT_SHORT);
  }

  #close(): void {
    if (this.destroyed) return;
    const outgoing = this.#outgoing;
    this.destroyed = true;
    this.finished =
      'respond' in outgoing
        ? !outgoing.aborted && outgoing.writableEnded && outgoing.rstCode === constants.NGHTTP2_NO_ERROR
        : outgoing.writableFinished;
    this.emit('close');
  }
}

function http2Headers(status: number, headers: string[]): OutgoingHttpHeaders {
  const byName: OutgoingHttpHeaders = { ':status': status };
  for (let index = 0; index < headers.length; index += 2) {
    const name = headers[index].toLowerCase();
    if (!HTTP1_ONLY.has(name)) byName[name] = headers[index + 1];
  }
  return byName;
}
