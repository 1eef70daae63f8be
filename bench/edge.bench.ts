/** `npm run bench -- edge [CASE…]`. It needs Linux, two cores, and nginx, wrk and h2load for the first four cases. */
import { duringBlast } from './edge/blast.js';
import { cpuPerGiB } from './edge/cpu.js';
import { failover } from './edge/failover.js';
import { flood } from './edge/floods.js';
import { largeManifest } from './edge/large-manifest.js';
import { Rig } from './edge/rig.js';
import { slowClients } from './edge/slow-clients.js';
import { throughput } from './edge/throughput.js';

const CASES = new Map<string, (rig: Rig) => Promise<string[] | string[][]>>([
  ['small', (rig) => throughput(rig, 'small')],
  ['large', (rig) => throughput(rig, 'large')],
  ['file', (rig) => throughput(rig, 'file')],
  ['cpu', cpuPerGiB],
  ['pipelining', (rig) => flood(rig, 'pipelining')],
  ['streams', (rig) => flood(rig, 'streams')],
  ['slow', (rig) => flood(rig, 'slow')],
  ['full', (rig) => flood(rig, 'full')],
  ['slow-held', (rig) => slowClients(rig, 'held')],
  ['slow-routed', (rig) => slowClients(rig, 'routed')],
  ['killed', (rig) => failover(rig, 'SIGKILL')],
  ['frozen', (rig) => failover(rig, 'SIGSTOP')],
  ['blast', duringBlast],
  ['manifest', largeManifest],
]);

const names = process.argv.length > 2 ? process.argv.slice(2) : [...CASES.keys()];
// The nodes would outlast this process, so an interrupted run stops them first.
const interrupted = new Promise<undefined>((resolve) => {
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => resolve(undefined));
});
console.log('| Case | edgeplan | nginx | Target |\n|---|---|---|---|');
for (const name of names) {
  const run = CASES.get(name);
  if (!run) {
    console.error(`There is no case "${name}". Choose from: ${[...CASES.keys()].join(', ')}.`);
    process.exit(2);
  }
  const rig = await Rig.create();
  const result = await Promise.race([run(rig), interrupted]).finally(() => rig.close());
  if (!result) process.exit(1);
  for (const row of Array.isArray(result[0]) ? result : [result]) console.log(`| ${[row].flat().join(' | ')} |`);
}
