const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = Buffer.from('"\\,:{}[]');
const SPACE = 0x20;

/** Far above any real record; it keeps a malformed file from filling memory. */
const VALUE_LIMIT_BYTES = 16 * 2 ** 20;

/**
 * Walks JSON that is too large to hold, one member at a time. After `keys` yields a key, the caller takes its value
 * with `keys`, `value` or `skip`. A skipped value is only scanned for its end, and a kept one goes whole to
 * `JSON.parse`: that is what makes this several times faster than a tokenising parser.
 */
export class JsonReader {
  private readonly chunks: AsyncIterator<Uint8Array>;
  private chunk: Uint8Array = new Uint8Array();
  private at = 0;

  constructor(chunks: AsyncIterable<Uint8Array>) {
    this.chunks = chunks[Symbol.asyncIterator]();
  }

  async *keys(): AsyncGenerator<string> {
    await this.expect(OPEN_BRACE);
    for (let first = true; (await this.peek()) !== CLOSE_BRACE; first = false) {
      if (!first) await this.expect(COMMA);
      const key = await this.value();
      if (typeof key !== 'string') throw new SyntaxError('not valid JSON: expected a key');
      await this.expect(COLON);
      yield key;
    }
    this.at++;
  }

  async value(): Promise<unknown> {
    const pieces: Uint8Array[] = [];
    let bytes = 0;
    await this.scan((piece) => {
      pieces.push(piece);
      bytes += piece.length;
      if (bytes > VALUE_LIMIT_BYTES) throw new SyntaxError('a record is larger than 16 MiB');
    });
    return JSON.parse(Buffer.concat(pieces).toString('utf8'));
  }

  skip(): Promise<void> {
    return this.scan(() => {});
  }

  /** Stops the download or closes the file. */
  async close(): Promise<void> {
    await this.chunks.return?.();
  }

  private async nextChunk(): Promise<void> {
    const next = await this.chunks.next();
    if (next.done) throw new Error('the data is cut short');
    this.chunk = next.value;
    this.at = 0;
  }

  /** The next byte that is not white space. */
  private async peek(): Promise<number> {
    for (;;) {
      while (this.at < this.chunk.length && this.chunk[this.at] <= SPACE) this.at++;
      if (this.at < this.chunk.length) return this.chunk[this.at];
      await this.nextChunk();
    }
  }

  private async expect(byte: number): Promise<void> {
    if ((await this.peek()) !== byte) throw new SyntaxError(`not valid JSON: expected ${String.fromCharCode(byte)}`);
    this.at++;
  }

  /** Passes on a member's key or value, up to the comma, colon or brace that follows it. */
  private async scan(take: (piece: Uint8Array) => void): Promise<void> {
    const state = { depth: 0, inString: false, escaped: false };
    for (;;) {
      const end = endOfValue(this.chunk, this.at, state);
      take(this.chunk.subarray(this.at, end));
      this.at = end;
      if (end < this.chunk.length) return;
      await this.nextChunk();
    }
  }
}

/** Where the value ends, or the chunk's length if it goes on; `state` carries over to the next chunk. */
function endOfValue(
  chunk: Uint8Array,
  start: number,
  state: { depth: number; inString: boolean; escaped: boolean },
): number {
  let { depth, inString, escaped } = state;
  for (let at = start; at < chunk.length; at++) {
    const byte = chunk[at];
    if (inString) {
      if (escaped) escaped = false;
      else if (byte === BACKSLASH) escaped = true;
      else if (byte === QUOTE) inString = false;
    } else if (byte === QUOTE) inString = true;
    else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) depth++;
    else if (byte === CLOSE_BRACE || byte === CLOSE_BRACKET) {
      if (depth-- === 0) return at;
    } else if (depth === 0 && (byte === COMMA || byte === COLON)) return at;
  }
  Object.assign(state, { depth, inString, escaped });
  return chunk.length;
}
