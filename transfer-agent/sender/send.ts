import { messageOf, UserError } from '../../base/errors.js';
import { plural } from '../../base/format.js';
import type { Credentials } from '../credentials/credentials.js';
import type { Endpoint } from '../native/sockets.js';
import { nameProblem, quoteName } from '../store/names.js';
import type { StoredObject } from '../store/store.js';
import { chooseDataPath } from '../udp/path.js';
import type { DataPath } from '../udp/types.js';
import { MAX_STREAM_BYTES } from '../wire/limits.js';
import { type Connection, connectControl } from './connect.js';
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
  /** For objects that are still arriving: a number whose every change counts as something moving. */
  sourceNews?: () => number;
  /** Default: the native one where it loads. */
  dataPath?: DataPath;
  /** The connection to `to`, where the caller has begun it already. */
  connection?: Promise<Connection>;
}

export interface SendResult {
  /** All of them, sent or unchanged, in the order given. */
  objects: StoredObject[];
  sentObjects: number;
  /** Of those, the ones that the receiver copied from content that it had under another name. */
  copiedObjects: number;
  unchangedObjects: number;
  /** Content that had to be sent. */
  payloadBytes: number;
  /** The rest: holes, and what the receiver had as objects, as blocks of earlier versions and as starts to resume. */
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
  const { objects, onProgress } = options;
  const startedAtMs = performance.now();
  checkObjects(objects);
  const first = await runSession(options, true);
  const { packer, blaster, wantedAgain } = first.session;
  const sessions = [first.session];
  const totalBytes = bytesOf(objects);
  if (wantedAgain.size > 0) {
    const rest = objects.filter((_, index) => wantedAgain.has(index));
    const [otherBytes, otherObjects] = [totalBytes - bytesOf(rest), objects.length - rest.length];
    const ofAll = (progress: SendProgress): void =>
      onProgress?.({
        ...progress,
        totalBytes,
        totalObjects: objects.length,
        doneBytes: otherBytes + progress.doneBytes,
        doneObjects: otherObjects + progress.doneObjects,
      });
    sessions.push(
      (await runSession({ ...options, objects: rest, onProgress: ofAll, connection: undefined }, false)).session,
    );
  }

  const failures = sessions.flatMap((session) => session.packer.failures);
  if (failures.length > 0) throw new Error(describeFailures(failures, objects.length));
  const sum = (of: (session: SendSession) => number): number => sessions.reduce((all, one) => all + of(one), 0);
  const resent = new Map(sessions[1]?.packer.packed.map((object) => [object.name, object]));
  const { unchangedObjects } = packer.totals;
  const payloadBytes = sum((session) => session.packer.totals.payloadBytes);
  return {
    objects: packer.packed.map((object) => resent.get(object.name) ?? object),
    sentObjects: objects.length - unchangedObjects,
    copiedObjects: [...packer.copied].filter((index) => !wantedAgain.has(index)).length,
    unchangedObjects,
    payloadBytes,
    skippedBytes: Math.max(0, totalBytes - payloadBytes),
    wireBytes: sum((session) => session.blaster.totals.wireBytes),
    resentBytes: sum((session) => session.blaster.totals.resentBytes),
    seconds: (performance.now() - startedAtMs) / 1000,
    path: first.dataPath.name,
    pathReason: first.dataPath.reason,
    transport: sum((session) => session.blaster.totals.tcpBytes) > 0 ? 'tcp' : 'udp',
    offload: first.offload,
    datagramBytes: blaster.path.datagramBytes,
    rttMs: blaster.rateControl.rttMs,
  };
}

const bytesOf = (objects: readonly SourceObject[]): number =>
  objects.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);

async function runSession(
  options: SendOptions,
  mayReuse: boolean,
): Promise<{ session: SendSession; dataPath: DataPath; offload: boolean }> {
  const { objects, signal, onProgress, sourceNews, stallLimitMs = DEFAULT_STALL_LIMIT_MS } = options;
  signal?.throwIfAborted();
  const dataPath = options.dataPath ?? chooseDataPath();
  const connection = await (options.connection ?? connectControl(options.to, options.credentials, signal));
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
    session = new SendSession({
      objects,
      connection,
      dataPath,
      socket,
      stallLimitMs,
      mayReuse,
      onProgress,
      sourceNews,
    });
    await session.run(options.uplink ?? sharedUplink);
    return { session, dataPath, offload: socket.offload };
  } catch (error) {
    if (!session) connection.socket.destroy();
    signal?.throwIfAborted();
    throw error;
  } finally {
    signal?.removeEventListener('abort', cancel);
    socket.close();
  }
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
  const lines = failures.slice(0, MAX_FAILURES_SHOWN).map(({ name, reason }) => `${quoteName(name)}: ${reason}`);
  if (failures.length > lines.length) lines.push(`and ${failures.length - lines.length} more`);
  const summary = `${failures.length} of ${plural(totalObjects, 'object')} could not be sent; any others are stored.`;
  // On one line, since it may be quoted in a rollout's messages.
  return `${summary} ${lines.join('; ')}.`;
}
