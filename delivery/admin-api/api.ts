import { z } from 'zod';
import type { StoredObject } from '../../transfer-agent/store/store.js';
import { type Address, type Manifest, type Member, seal } from '../manifest/manifest.js';
import { servedOrigin } from '../manifest/origin.js';
import { type ControllerView, forwardingTable, links, siteRoute } from '../routes/messages.js';
import type { AcmeNews, Challenge } from './acme.js';

export { OPERATOR } from '../trust/identity.js';

export const nodeHealth = z.object({
  role: z.enum(['site', 'controller', 'front-door']),
  site: z.string().optional(),
  pid: z.int(),
  /** From its settings. */
  release: z.string().optional(),
  /** Of the manifest that it serves from. */
  serial: z.int().optional(),
  /** Requests in flight that began under an earlier manifest. */
  staleRequests: z.int(),
  /** What those requests read, which is not deleted meanwhile. A site of an older edgeplan does not say. */
  staleKeys: z.array(z.string()).optional(),
});
export type NodeHealth = z.infer<typeof nodeHealth>;

/** The one call that a node which has left the stack may make, so that it learns that it has. */
export const SERIAL_PATH = '/v1/serial';
export const sealedSerial = nodeHealth.pick({ site: true, pid: true, serial: true }).extend({ seal: seal.optional() });
export type SealedSerial = z.infer<typeof sealedSerial>;

/** An origin object that a site reads for itself, by a signed URL or a short-lived token. */
export const originFetch = z.object({
  key: z.string().regex(/^[0-9a-f]{32}$/),
  sizeBytes: z.int().nonnegative(),
  /** For messages. */
  path: z.string().optional(),
  url: z.string(),
  headers: z.record(z.string(), z.string()),
});
export type OriginFetch = z.infer<typeof originFetch>;

/** An object that a site is to send to another. */
export const passedObject = z.object({
  name: originFetch.shape.key,
  sizeBytes: z.int().nonnegative(),
  sha256: z
    .string()
    .regex(/^[0-9a-f]{64}$/)
    .optional(),
  /** The key of an earlier version at the receiver, whose unchanged blocks are then not sent. */
  earlier: originFetch.shape.key.optional(),
  /** It is still on its way to the site that sends it. */
  isAwaited: z.boolean().optional(),
});
export type PassedObject = z.infer<typeof passedObject>;

export const originTrial = z.object({
  origin: servedOrigin,
  object: z.object({
    path: z.string(),
    version: z.string(),
    sizeBytes: z.int(),
    contentEncoding: z.string().optional(),
  }),
});
export type OriginTrial = z.infer<typeof originTrial>;

export const listedObject = z.object({
  path: z.string(),
  sizeBytes: z.int(),
  /** Empty for an object that only the origin has ever held. */
  sha256: z.string(),
  holders: z.array(z.string()),
});
export type ListedObject = z.infer<typeof listedObject>;

export const certificateStatus = z.object({
  /** Of the one that clients get. Absent until ACME has given the first. */
  expiresMs: z.number().optional(),
  /** In a row, on any node, since the last whole certificate. */
  failedOrders: z.int(),
  /** What the operator should know, in a sentence. */
  problem: z.string().optional(),
});
export type CertificateStatus = z.infer<typeof certificateStatus>;

const counters = z.record(z.string(), z.record(z.string(), z.number()));

/** The counters that a bill depends on, over the last `seconds`. */
export const metered = z.object({ seconds: z.number(), counters });
export type Metered = z.infer<typeof metered>;

export const siteStatus = z.object({
  uptimeSeconds: z.number(),
  workers: z.int(),
  activeRequests: z.int(),
  /** Of all its processes. */
  residentBytes: z.number(),
  /** By name and label, since it started. */
  counters,
  /** A released node has no meter. */
  metered: metered.optional(),
  links,
  table: forwardingTable,
  /** Routes in use that the plan's round trips would not give, and so the bill did not price. */
  detours: z.array(z.string()),
  controllerConnected: z.boolean(),
  /** Copies that are lost or corrupt now, and those restored since it started. */
  damagedCopies: z.int(),
  restoredCopies: z.int(),
  /** Of objects that other sites hold. A released node has no such cache. */
  diskCacheBytes: z.number().optional(),
  certificate: certificateStatus.optional(),
});
export type SiteStatus = z.infer<typeof siteStatus>;

/** The disk of a folder store. A bucket has no limit, and says nothing. */
export const room = z
  .object({
    freeBytes: z.number(),
    /** In the parts that unfinished transfers have left. */
    partBytes: z.number(),
    /** In a cache on the same disk, which gives way to new copies. */
    cacheBytes: z.number(),
    /** Stores on one host with the same number share their free space. */
    device: z.number(),
  })
  .partial();
export type Room = z.infer<typeof room>;

/** A site's store against its manifest. */
export const audit = z.object({
  /** Sound copies of what the manifest places here. */
  objects: z.int(),
  sizeBytes: z.number(),
  damaged: z.int(),
  /** The first few. */
  damagedPaths: z.array(z.string()),
  /** Stored, and paid for, but not placed here. */
  extra: z.int(),
  extraBytes: z.number(),
});
export type Audit = z.infer<typeof audit>;

/** Objects that no site holds, as a site finds them at the origin. */
export const originAudit = z.object({
  tried: z.int(),
  unreadable: z.int(),
  /** The first few, and why the first of them failed. */
  unreadablePaths: z.array(z.string()),
  reason: z.string().optional(),
});
export type OriginAudit = z.infer<typeof originAudit>;

/** Where a request for an object goes from an entry: nowhere if that holds it, else by the first route that works. */
export const objectRoutes = z.object({ held: z.boolean(), routes: z.array(siteRoute) });
export type ObjectRoutes = z.infer<typeof objectRoutes>;

/** The lines of the answer to a long call. An empty one shows that the node is still at work. */
export const jobEvent = z.object({
  doneBytes: z.number().optional(),
  items: z.array(z.unknown()).optional(),
  error: z.string().optional(),
  done: z.literal(true).optional(),
});
export type JobEvent = z.infer<typeof jobEvent>;

/** A node's control port, as the rollout and the CLI use it. */
export interface NodeControl {
  health(): Promise<NodeHealth>;
  serial(): Promise<SealedSerial>;
  manifest(): Promise<Manifest | undefined>;
  /** As the node stores it, with its seal. */
  manifestText(): Promise<AsyncIterable<Buffer>>;
  /** Resolves once the manifest is durable and every new request is served from it. */
  putManifest(manifest: Manifest): Promise<void>;
  /** The manifest's objects whose paths start with `prefix`, in its order. */
  list(prefix: string): AsyncGenerator<ListedObject>;
  /** Answers, then drains and exits, for whatever supervises the node to start it again. */
  restart(): Promise<void>;
  /** Has it take these nodes' certificates until its next manifest. A released node takes all anyway. */
  announce(members: Member[]): Promise<void>;

  // Only the node that runs the controller gives a useful answer to these.
  routes(): Promise<ControllerView>;
  routesTo(path: string, entry: string): Promise<ObjectRoutes>;

  // Only sites have these.
  status(): Promise<SiteStatus>;
  /** The content objects in the site's store; each name is a key. */
  inventory(): Promise<StoredObject[]>;
  /** Compares the store with the manifest, and starts to restore what is damaged. `deep` reads every byte. */
  audit(deep: boolean): Promise<Audit>;
  /**
   * Sends objects to another site's agent in this order, the awaited ones as they arrive. Resolves once they are verified
   * and durable. The first progress comes once the site watches for them. A node of release 0.3 or earlier is asked to
   * `send` them instead, and so fails on those that it lacks.
   */
  passOn(
    objects: PassedObject[],
    to: Address,
    onProgress: (doneBytes: number) => void,
    signal: AbortSignal,
  ): Promise<void>;
  /** The same for stored objects, in any order. `earlier` gives, by key, that of an earlier version at the receiver. */
  send(
    keys: string[],
    to: Address,
    onProgress?: (doneBytes: number) => void,
    earlier?: ReadonlyMap<string, string>,
  ): Promise<void>;
  fetchOrigin(objects: OriginFetch[], onProgress?: (doneBytes: number) => void): Promise<StoredObject[]>;
  /** Reads the first byte of an object as it would for a client, with the node's own access. */
  tryOrigin(trial: OriginTrial): Promise<void>;
  /** The same for one object that no site holds, or with `deep` for each. A released node cannot say. */
  auditOrigin(deep: boolean): Promise<OriginAudit | undefined>;
  room(): Promise<Room>;
  /**
   * Deletes what the manifest of this serial does not place here, and the parts of unfinished transfers, but for the
   * keys in `spare`. Refused where the node serves from another manifest.
   */
  prune(serial: number, spare?: readonly string[]): Promise<{ removed: number }>;
  /** For a bucket site that is being deleted: deletes every object whose key starts with this digit, placed or not. */
  empty(site: string, digit: string): Promise<{ removed: number }>;
  /** Access-log lines, in batches. */
  logs(sinceMs: number): AsyncGenerator<string[]>;

  // Sites make these calls to each other.
  /** Gives the node's own news, once it has taken these in. */
  swapAcmeNews(news: AcmeNews): Promise<AcmeNews>;
  /** Resolves once its edges answer the challenge. */
  answerChallenge(challenge: Challenge): Promise<void>;

  close(): void;
}
