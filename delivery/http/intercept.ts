/** Two places where a public server steps in front of `node:http`. Neither reads what a client sends. */
import type { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';

const END_OF_HEAD = '\r\n\r\n';

/** Has `decide` called in place of the event's listeners, which it may then call with `proceed`. */
export function intercept<T>(
  emitter: EventEmitter,
  event: string,
  decide: (value: T, proceed: (value: T) => void) => void,
): void {
  const listeners = emitter.listeners(event);
  const proceed = (value: T): void => {
    for (const listener of listeners) listener.call(emitter, value);
  };
  emitter.removeAllListeners(event).on(event, (value: T) => decide(value, proceed));
}

/**
 * Node.js parses all that one read brings, so a client that pipelines could have it build thousands of requests at once.
 * This gives it one head at a time, and leaves the rest unread while `isBusy`. Call the result when that may have ended.
 */
export function feedOneAtATime(socket: Socket, isBusy: () => boolean): () => void {
  let isHeld = false;
  intercept<Buffer>(socket, 'data', (chunk, parse) => {
    for (let start = 0; start < chunk.length && !socket.destroyed; ) {
      // Node.js also pauses the socket, for reasons of its own, and then only it may resume it.
      if (start > 0 && socket.isPaused()) return socket.unshift(chunk.subarray(start));
      isHeld = isBusy();
      if (isHeld) return socket.pause().unshift(chunk.subarray(start));
      const found = chunk.indexOf(END_OF_HEAD, start);
      const end = found < 0 ? chunk.length : found + END_OF_HEAD.length;
      parse(chunk.subarray(start, end));
      start = end;
    }
  });
  return () => {
    // Not at once: answers that need no wait would follow each other, and no other client would get a turn.
    if (isHeld) setImmediate(() => isHeld && socket.resume());
  };
}
