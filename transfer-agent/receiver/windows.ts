/**
 * Divides the receiver's memory among its sessions. A window cannot be taken back, since the sender may have used it.
 * So a session is granted room only as it shows that it needs it, and only out of what the others do not hold.
 */
import { MiB } from '../../base/units.js';
import { MAX_WINDOW_BYTES } from '../wire/limits.js';
import type { Reassembly } from './reassembly.js';

/** Every session gets this much, even where the others hold all the rest. */
const LEAST_BYTES = 8 * MiB;
/** Room earned by each byte that arrives. The window must grow faster than a sender's rate does at start-up. */
const GROWTH = 8;

export function shareWindows(streams: readonly Reassembly[]): void {
  const equalBytes = Math.floor(MAX_WINDOW_BYTES / streams.length);
  let freeBytes = streams.reduce((free, stream) => free - stream.windowBytes, MAX_WINDOW_BYTES);
  for (const stream of streams) {
    const heldBytes = stream.windowBytes;
    const earnedBytes = LEAST_BYTES + GROWTH * stream.furthestBytes;
    stream.openWindow(Math.max(Math.min(earnedBytes, equalBytes, heldBytes + freeBytes), LEAST_BYTES));
    freeBytes -= stream.windowBytes - heldBytes;
  }
}
