/**
 * Plans one config file and prints what the benchmark needs. It is a process of its own, so that its memory is its own.
 * Arguments: the folder of a build, the config, and if wanted, a file for the plan and a previous plan's.
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const [build, configFile, planFile, previousFile] = process.argv.slice(2);
const load = (file: string): Promise<unknown> => import(pathToFileURL(join(build, 'dist/placement', file)).href);
const { loadConfig } = (await load('config/load.js')) as typeof import('../../placement/config/load.js');
const { loadInputs, makePlan } = (await load('planner.js')) as typeof import('../../placement/planner.js');

const inputs = await loadInputs(await loadConfig(configFile));
let solvingFromSeconds: number | undefined;
const { plan } = await makePlan(inputs, {
  previous: previousFile && JSON.parse(readFileSync(previousFile, 'utf8')),
  onProgress() {
    solvingFromSeconds ??= performance.now() / 1000;
  },
});
if (planFile) writeFileSync(planFile, JSON.stringify(plan));
const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
const cpuSeconds = (userCPUTime + systemCPUTime) / 1e6;
console.log(
  JSON.stringify({ plan: { ...plan, placement: undefined }, peakBytes: maxRSS * 1024, cpuSeconds, solvingFromSeconds }),
);
