import { mkdir, readdir, readFile, rm, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { z } from 'zod';
import { sha256Of } from '../../base/sha256.js';
import { writeUserFile } from '../../base/write-file.js';
import { manifestSchema } from '../../delivery/manifest/manifest.js';
import { storedHeaders } from '../../delivery/manifest/origin.js';
import { planSchema } from '../../placement/plan/plan.js';

export const JOB_VERSION = 1;
/** Long enough that a preview never removes the job of an `up` that is running beside it. */
const KEEP_MS = 24 * 3600 * 1000;

const jobObject = z.object({
  path: z.string(),
  sizeBytes: z.number(),
  /** At the origin. */
  version: z.string(),
  /** As a bucket's listing gives them. */
  originModifiedMs: z.number().optional(),
  headers: storedHeaders.optional(),
  md5: z.string().optional(),
  /** Of a changed file that planning has read already. */
  sha256: z.string().optional(),
  /** With `restore`: that of its row in the release. */
  key: z.string().optional(),
  /** Indexes into `routing.siteSets`. */
  holders: z.int(),
  allowedSites: z.int(),
  /** An index into `routing.routeSets`. Absent where all its misses go to the nearest holder. */
  routes: z.int().optional(),
  /** An index into `relays`. */
  relays: z.int(),
});
export type JobObject = z.infer<typeof jobObject>;

/** What a rollout must bring about. It has a row an object, so it goes to the provider in a file, not in the state. */
const jobSchema = z.object({
  version: z.literal(JOB_VERSION),
  plan: planSchema,
  origin: z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('folder'), path: z.string() }),
    z.object({
      kind: z.literal('bucket'),
      url: z.string(),
      endpoint: z.string().optional(),
      location: z.string().optional(),
    }),
  ]),
  /** For each site, where it may copy from: the other sites and the origin, cheapest first. */
  sources: z.record(z.string(), z.array(z.string())),
  /** For a site that is to copy an object from another new holder, which one. That one passes it on as it arrives. */
  relays: z.array(z.record(z.string(), z.string())),
  routing: manifestSchema.pick({
    rttMs: true,
    emulateLatency: true,
    entries: true,
    defaultEntry: true,
    serving: true,
    acme: true,
    origin: true,
    siteSets: true,
    routeSets: true,
  }),
  /** Absent where no earlier release is kept. */
  keep: z
    .object({
      releases: z.int(),
      /** The rules that limit where a path's copies may be, with the planned sites that each allows. */
      storeIn: z.array(z.object({ match: z.string(), sites: z.array(z.string()) })),
      /** What the kept copies add to the plan's bill. */
      monthlyUsd: z.number(),
    })
    .optional(),
  /** For a rollback or an erasure: the objects are those of a release that the sites have, and not the origin's. */
  restore: z.object({ release: z.int(), erasedPaths: z.array(z.string()), erasedKeys: z.array(z.string()) }).optional(),
  /** For a run that could not compare the content beforehand: the rollout then does. */
  maxDeletePercent: z.number().optional(),
  objects: z.array(jobObject),
});
export type Job = z.infer<typeof jobSchema>;

/**
 * Equal for two jobs that deploy the same thing. It leaves out what differs between clones (the origin's path and its
 * modification times) and between a first and a second plan of the same inputs (the one-time cost).
 */
export function digestOf({ plan, routing, objects, keep }: Job): string {
  const placed = objects.map(({ path, sizeBytes, holders, allowedSites, routes }) => [
    path,
    sizeBytes,
    holders,
    allowedSites,
    ...(routes === undefined ? [] : [routes]),
  ]);
  return sha256Of(JSON.stringify([plan.id, routing, placed, ...(keep ? [keep.releases] : [])]));
}

/** The plan's bill, and what earlier releases add. */
export function monthlyUsdOf({ plan, keep }: Job): number {
  return plan.monthlyUsd + (keep?.monthlyUsd ?? 0);
}

/** Returns the file, which is named by the hash of its content. */
export async function writeJob(folder: string, job: Job): Promise<string> {
  await mkdir(folder, { recursive: true });
  for (const name of await readdir(folder)) {
    const old = await stat(join(folder, name)).catch(() => undefined);
    if (old && old.mtimeMs < Date.now() - KEEP_MS) await rm(join(folder, name), { force: true });
  }
  const text = JSON.stringify(job);
  const file = join(folder, `${sha256Of(text)}.json`);
  await writeUserFile(file, text);
  return file;
}

export async function readJob(file: string): Promise<Job> {
  const text = await readFile(file, 'utf8').catch(() => '');
  if (sha256Of(text) !== basename(file, '.json')) throw new Error(`${file} is missing or damaged. Run \`up\` again.`);
  const job = JSON.parse(text);
  if (job.version === JOB_VERSION) return jobSchema.parse(job);
  throw new Error(
    `${file} has version ${job.version}, and the provider reads version ${JOB_VERSION}. ` +
      'Point plugins.providers in Pulumi.yaml at the edgeplan that the program imports.',
  );
}
