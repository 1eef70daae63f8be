/** A real plan and a real rollout to new nodes, each behind a link of its own. Only Pulumi and SSH are left out. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { packagePath } from '../../base/package.js';
import { GiB } from '../../base/units.js';
import { loadConfig } from '../../placement/config/load.js';
import { prepare } from '../../stacks/program/prepare.js';
import type { Job } from '../../stacks/rollout/job.js';
import { Rig } from '../edge/rig.js';
import { on } from '../meter/lan.js';
import { inputsOf } from '../meter/stack.js';
import { DEVICE, withStar } from './star.js';

/** A packet between two machines crosses two of these. */
export const LINK = { mbit: 100, rttMs: 25, lossPercent: 0 };

export interface RolloutRun {
  seconds: number;
  /** The most that a site sent beyond the content that the plan has it send, as a fraction of the library. */
  offPlan: number;
}

/** For the `content` in this folder, with a copy on each of that many of the user's own machines. */
export async function planFor(folder: string, sites: number): Promise<Job> {
  const machine = { location: 'DE', diskGiB: 100, portMbps: LINK.mbit, monthlyUsd: 10 };
  const config = {
    origin: { path: 'content', location: 'DE' },
    providers: [],
    machines: Array.from({ length: sites }, (_, index) => ({ name: `m${index + 1}`, ...machine })),
    audience: { DE: 1 },
    replicas: sites,
  };
  writeFileSync(join(folder, 'edgeplan.yaml'), JSON.stringify(config));
  return (await prepare(await loadConfig(join(folder, 'edgeplan.yaml')))).job;
}

/** From reaching the nodes to the switch of routes, by the rollout and the nodes of `build`. */
export function timeRollout(job: Job, build = packagePath()): Promise<RolloutRun> {
  const { sites, moves } = job.plan;
  const libraryBytes = job.objects.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
  return withStar(sites.length, LINK, async (hosts) => {
    const { runRollout }: typeof import('../../stacks/rollout/rollout.js') = await import(
      pathToFileURL(join(build, 'dist/stacks/rollout/rollout.js')).href
    );
    const rig = Object.assign(await Rig.create(), { build });
    try {
      const nodes = await Promise.all(
        sites.map(({ id }, at) => rig.addSite(id, { host: hosts[at].address }, on(hosts[at]))),
      );
      const operation = { status: () => {}, warn: console.error, signal: new AbortController().signal };
      const startedAtMs = performance.now();
      await runRollout(inputsOf(rig, job), job, undefined, operation);
      const seconds = (performance.now() - startedAtMs) / 1000;

      const beyond = sites.map(({ id }, at) => {
        const plannedGiB = moves.reduce((sum, { from, sentGiB }) => sum + (from === id ? sentGiB : 0), 0);
        return hosts[at].bytesThrough(DEVICE, 'tx') - plannedGiB * GiB;
      });
      for (const { control } of nodes) {
        const audit = await control.audit(true).finally(() => control.close());
        if (audit.objects !== job.objects.length) throw new Error(`A store is wrong: ${JSON.stringify(audit)}`);
      }
      return { seconds, offPlan: Math.max(...beyond) / libraryBytes };
    } finally {
      await rig.close();
    }
  });
}
