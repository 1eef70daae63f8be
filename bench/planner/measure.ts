import { execFileSync } from 'node:child_process';
import { packagePath } from '../../base/package.js';
import { loadConfig } from '../../placement/config/load.js';
import { buildProblem } from '../../placement/model/build.js';
import { classesOf } from '../../placement/model/classes.js';
import type { Layout, Problem } from '../../placement/model/problem.js';
import type { Plan } from '../../placement/plan/plan.js';
import { loadInputs } from '../../placement/planner.js';
import { Finder } from '../../placement/solve/finder.js';
import { loadHighs } from '../../placement/solve/highs/highs.js';

export interface Measured {
  plan: Plan;
  /** Of the whole process, and the part of that before the solver starts. */
  seconds: number;
  solvingFromSeconds: number;
  cpuSeconds: number;
  peakBytes: number;
}

/** `planFiles` are one to write the plan to, and a previous plan's. */
export function planOnce(configFile: string, build = packagePath(), ...planFiles: string[]): Measured {
  const startMs = performance.now();
  const script = packagePath('dist/bench/planner/plan-once.js');
  const output = execFileSync(process.execPath, [script, build, configFile, ...planFiles], { encoding: 'utf8' });
  return { ...(JSON.parse(output) as Measured), seconds: (performance.now() - startMs) / 1000 };
}

export function layoutOf({ options }: Problem, { sites, audiences }: Plan): Layout {
  return {
    sites: sites.map((site) => options.findIndex(({ id, tier }) => id === site.id && tier === site.networkTier)),
    entry: audiences.map((audience) => sites.findIndex(({ id }) => id === audience.entry)),
  };
}

/**
 * What another build's sites and entries cost on this build's model, with the objects placed anew. Where they are too slow
 * on this model, they get the sites and entries that they lack.
 */
export async function objectiveOnThisModel(configFile: string, plan: Plan): Promise<number> {
  const whole = buildProblem(await loadInputs(await loadConfig(configFile)));
  const problem = classesOf(whole)?.problem ?? whole;
  const finder = new Finder(problem, await loadHighs());
  finder.start([layoutOf(problem, plan)], 0);
  finder.placeLeader();
  return finder.bestUsd;
}
