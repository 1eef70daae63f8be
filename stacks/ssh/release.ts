/** All that a machine's service reads when it starts. */
import { z } from 'zod';
import { sha256Of } from '../../base/sha256.js';
import type { SiteSettings } from '../../delivery/node/settings.js';
import { bundleFiles } from '../service/bundle.js';
import { type Arch, type Runtime, runtimeFor } from '../service/node-runtime.js';
import { unitsFor } from './files.js';

export const releaseInputs = z.object({
  /** The node's settings as JSON, without their `release`. */
  settings: z.string(),
  /** The text of each secret file that the settings name, by its name. */
  secrets: z.record(z.string(), z.string()),
  /** See `BundleOptions`. */
  ipDatabase: z.string().optional(),
});
type ReleaseInputs = z.infer<typeof releaseInputs>;

export interface ReleaseFile {
  name: string;
  data: Uint8Array;
  isSecret?: boolean;
}

export interface Release {
  /** A digest of all the rest. The node reports it, so the rollout can tell which to restart. */
  id: string;
  files: ReleaseFile[];
  runtime: Runtime;
  /** By name. */
  units: Record<string, string>;
}

const built = new Map<string, Promise<ReleaseFile[]>>();

/** It has only this architecture's files, so a machine like the operator's own needs no download. */
export async function makeRelease({ settings, secrets, ipDatabase }: ReleaseInputs, arch: Arch): Promise<Release> {
  const key = `${arch} ${ipDatabase}`;
  const bundle = built.get(key) ?? bundleFiles({ archs: [arch], ipDatabase });
  built.set(key, bundle);
  const [code, runtime] = await Promise.all([bundle, runtimeFor(arch)]);
  const secretFiles = Object.keys(secrets)
    .sort()
    .map((name) => ({ name, data: Buffer.from(secrets[name]), isSecret: true }));
  const digests = [...code, ...secretFiles].map(({ name, data }) => [name, sha256Of(data)]);
  const parsed: SiteSettings = JSON.parse(settings);
  const units = unitsFor({ http: parsed.httpPort, https: parsed.https?.port });
  const id = sha256Of(JSON.stringify([settings, digests, runtime.id, units])).slice(0, 16);
  const data = Buffer.from(JSON.stringify({ ...parsed, release: id }, undefined, 2));
  return { id, files: [...code, ...secretFiles, { name: 'settings.json', data }], runtime, units };
}
