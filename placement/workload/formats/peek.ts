/** The first chunks, up to a length, and then the stream from its start. */
export async function peek<Chunk extends { length: number }>(
  stream: AsyncIterable<Chunk>,
  length: number,
): Promise<[start: Chunk[], all: AsyncIterable<Chunk>]> {
  const iterator = stream[Symbol.asyncIterator]();
  const start: Chunk[] = [];
  for (let read = 0; read < length; ) {
    const next = await iterator.next();
    if (next.done) break;
    start.push(next.value);
    read += next.value.length;
  }
  async function* all(): AsyncGenerator<Chunk> {
    yield* start;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [start, all()];
}
