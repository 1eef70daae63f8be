import { messageOf, UserError } from '../../base/errors.js';
import { plural } from '../../base/format.js';
import type { Credentials } from '../credentials/credentials.js';
import type { Endpoint } from '../native/sockets.js';
import { nameProblem, quoteName } from '../store/names.js';
import type { StoredObject } from '../store/store.js';
import { chooseDataPath } from '../udp/path.js';
import type { DataPath } from '../udp/types.js';
import { MAX_STREAM_BYTES } from '../wire/limits.js';
import { connectControl } from './connect.js';
import { type SendProgress, SendSession } from './session.js';
import type { SourceObject } from './sources.js';
import { Uplink } from './uplink.js';

export type { SendProgress };

const DEFAULT_STALL_LIMIT_MS = 120_000;
const MAX_FAILURES_SHOWN = 5;
const sharedUplink = new Uplink();

export interface SendOptions {
  objects: readonly SourceObject[];
  to: Endpoint;
  credentials: Credentials;
  /** Carries the rate cap. Default: one without a cap, shared by the whole process. */
  uplink?: Uplink;
  /** Called about five times a second, and once at the end. */
  onProgress?: (progress: SendProgress) => void;
  signal?: AbortSignal;
  /** Fail when nothing has moved for this long. Default: two minutes. */
  stallLimitMs?: number;
  /** Default: the native one where it loads. */
  dataPath?: DataPath;
}

export interface SendResult {
  /** All of them, sent or unchanged, in the order given. */
  objects: StoredObject[];
  sentObjects: number;
  unchangedObjects: number;
  /** Content that had to be sent. */
  payloadBytes: number;
  /** Content that the receiver had: unchanged objects, and the starts of resumed ones. */
  skippedBytes: number;
  /** The IP packets that carried data or probes. */
  wireBytes: number;
  resentBytes: number;
  seconds: number;
  path: DataPath['name'];
  /** Why the native path did not run. */
  pathReason?: string;
  /** `tcp` if any data had to go that way. */
  transport: 'udp' | 'tcp';
  /** Whether segmentation offload was still on at the end. */
  offload: boolean;
  /** The largest UDP payload that the path was found to carry. */
  datagramBytes: number;
  rttMs: number;
}

/**
 * Resolves once every object is verified and durable at the receiver. An object that cannot be read, or that changes,
 * does not stop the others, but the call then rejects. Calling it again carries on from what has arrived.
 */
export async function send(options: SendOptions): Promise<SendResult> {
  const { objects, signal, onProgress, stallLimitMs = DEFAULT_STALL_LIMIT_MS } = options;
  const startedAtMs = performance.now();
  checkObjects(objects);
  signal?.throwIfAborted();
  const dataPath = options.dataPath ?? chooseDataPath();
  const connection = await connectControl(options.to, options.credentials, signal);
  const socket = await dataPath.connect(connection.peer).catch((error: unknown) => {
    connection.socket.destroy();
    throw error;
  });

  let session: SendSession | undefined;
  const cancel = (): void => session?.end(new Error(messageOf(signal?.reason)));
  signal?.addEventListener('abort', cancel);
  try {
    signal?.throwIfAborted();
    if (connection.socket.destroyed) throw new Error('The receiver closed the connection. Check the credentials.');
    session = new SendSession({ objects, connection, dataPath, socket, stallLimitMs, onProgress });
    await session.run(options.uplink ?? sharedUplink);
  } catch (error) {
    if (!session) connection.socket.destroy();
    signal?.throwIfAborted();
    throw error;
  } finally {
    signal?.removeEventListener('abort', cancel);
    socket.close();
  }

  const { packer, blaster } = session;
  if (packer.failures.length > 0) throw new Error(describeFailures(packer.failures, objects.length));
  const { unchangedObjects, payloadBytes, skippedBytes } = packer.totals;
  return {
    objects: packer.packed,
    sentObjects: objects.length - unchangedObjects,
    unchangedObjects,
    payloadBytes,
    skippedBytes,
    wireBytes: blaster.totals.wireBytes,
    resentBytes: blaster.totals.resentBytes,
    seconds: (performance.now() - startedAtMs) / 1000,
    path: dataPath.name,
    pathReason: dataPath.reason,
    transport: blaster.totals.tcpBytes > 0 ? 'tcp' : 'udp',
    offload: socket.offload,
    datagramBytes: blaster.path.datagramBytes,
    rttMs: blaster.rateControl.rttMs,
  };
}

function checkObjects(objects: readonly SourceObject[]): void {
  const names = new Set<string>();
  let totalBytes = 0;
  for (const { name, sizeBytes } of objects) {
    const problem = names.has(name) ? 'two objects have that name' : nameProblem(name);
    if (problem) throw new UserError(`Cannot send ${quoteName(name)}: ${problem}. Rename it.`);
    if (!Number.isSafeInteger(sizeBytes) || sizeBytes < 0) throw new RangeError(`${quoteName(name)} has no size.`);
    names.add(name);
    totalBytes += sizeBytes;
  }
  if (totalBytes > MAX_STREAM_BYTES) throw new UserError('One transfer carries at most 128 TiB. Send it in parts.');
}

function describeFailures(failures: { name: string; reason: string }[], totalObjects: number): string {
  const lines = failures.slice(0, MAX_FAILURES_SHOWN).map(({ name, reason }) => `  ${quoteName(name)}: ${reason}`);
  if (failures.length > lines.length) lines.push(`  and ${failures.length - lines.length} more`);
  const summary = `${failures.length} of ${plural(totalObjects, 'object')} could not be sent; any others are stored.`;
  return [summary, ...lines].join('\n');
}
