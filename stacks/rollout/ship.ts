/** Carries out one round of shipments, all at once. */
import { join } from 'node:path';
import { formatBytes, plural } from '../../base/format.js';
import type { Manifest } from '../../delivery/manifest/manifest.js';
import { ORIGIN } from '../../placement/bill/charges.js';
import type { Credentials } from '../../transfer-agent/credentials/credentials.js';
import { send } from '../../transfer-agent/sender/send.js';
import type { Content } from './content.js';
import { earlierKeys } from './earlier.js';
import type { Job } from './job.js';
import type { Operation } from './operation.js';
import { fetchFromOrigin } from './origin-fetches.js';
import { routeOf, type Shipment } from './shipments.js';

const PROGRESS_INTERVAL_MS = 5000;
/** A site keeps some hundreds of bytes for each object of a transfer, so a long list goes as several. */
const OBJECTS_A_TRANSFER = 20_000;

export interface ShipContext {
  job: Job;
  credentials: Credentials;
  deployed?: Manifest;
}

export interface Outcome {
  shipment: Shipment;
  error?: unknown;
  /** It was stopped because a shipment that feeds it failed. */
  wasCutOff: boolean;
}

const bytesOf = (objects: readonly Content[]): number => objects.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);

async function ship(
  { job: { origin }, credentials, deployed }: ShipContext,
  shipment: Shipment,
  onProgress: (doneBytes: number) => void,
  signal: AbortSignal,
): Promise<void> {
  const { from, to, objects, awaited } = shipment;
  const { node, agent } = to;
  if (!agent) throw new Error(`${to.name} is not among the stack's sites`);
  const earlier = earlierKeys(shipment, deployed);
  const describe = ({ key, sizeBytes, sha256 }: Content) => ({
    name: key,
    sizeBytes,
    sha256,
    earlier: earlier.get(key),
  });
  if (from !== ORIGIN) {
    for (let start = 0, sentBytes = 0; start < objects.length; start += OBJECTS_A_TRANSFER) {
      const batch = objects.slice(start, start + OBJECTS_A_TRANSFER);
      const passed = batch.map((object) => ({ ...describe(object), isAwaited: awaited.has(object) }));
      await from.node.control.passOn(passed, agent, (bytes) => onProgress(sentBytes + bytes), signal);
      sentBytes += bytesOf(batch);
    }
  } else if (origin.kind === 'folder') {
    const files = objects.map((object) => ({
      ...describe(object),
      label: object.path,
      file: join(origin.path, object.path),
    }));
    await send({
      objects: files,
      to: agent,
      credentials,
      signal,
      onProgress: ({ doneBytes }) => onProgress(doneBytes),
    });
  } else {
    await fetchFromOrigin(node.control, origin, objects, onProgress, signal);
  }
}

export async function shipAll(
  context: ShipContext,
  shipments: Shipment[],
  { status, signal }: Operation,
): Promise<Outcome[]> {
  for (const { from, to, objects } of shipments) {
    status(`Copying ${plural(objects.length, 'object')} (${formatBytes(bytesOf(objects))}) from ${routeOf(from, to)}`);
  }
  const total = formatBytes(shipments.reduce((sum, { objects }) => sum + bytesOf(objects), 0));
  const doneBytes = shipments.map(() => 0);
  const report = (): void => status(`Copied ${formatBytes(doneBytes.reduce((sum, bytes) => sum + bytes))} of ${total}`);
  const progress = setInterval(report, PROGRESS_INTERVAL_MS);
  const cutOffs = shipments.map(() => new AbortController());
  const outcomes: Promise<Outcome>[] = [];

  async function run(index: number, onBegun: () => void): Promise<Outcome> {
    const [shipment, cutOff] = [shipments[index], cutOffs[index].signal];
    const onProgress = (bytes: number): void => {
      doneBytes[index] = bytes;
      onBegun();
    };
    try {
      await ship(context, shipment, onProgress, AbortSignal.any([signal, cutOff]));
      return { shipment, wasCutOff: false };
    } catch (error) {
      const wasCutOff = cutOff.aborted;
      // They would wait in vain. What has reached their receivers is kept, and the next round goes on from there.
      for (const [other, { feeders }] of shipments.entries()) if (feeders.has(shipment)) cutOffs[other].abort();
      return { shipment, error, wasCutOff };
    } finally {
      onBegun();
    }
  }

  // Those that await objects begin first: a bucket site keeps an upload readable only if it is awaited by then.
  const begin = (index: number): Promise<void> =>
    new Promise((onBegun) => {
      outcomes[index] = run(index, onBegun);
    });
  await Promise.all(shipments.map(({ awaited }, index) => awaited.size > 0 && begin(index)));
  for (const [index, { awaited }] of shipments.entries()) if (awaited.size === 0) void begin(index);
  return Promise.all(outcomes).finally(() => clearInterval(progress));
}
