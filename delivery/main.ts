/** `node main.js SETTINGS_FILE` runs one node: a site, the controller or the front door. */
import cluster from 'node:cluster';
import { ExitCode, messageOf, UserError } from '../base/errors.js';
import { log } from './node/log.js';

// A site forks this same file for its edge workers, so the service still works as one bundle.
async function main(): Promise<void> {
  if (cluster.isWorker) return (await import('./edge/worker.js')).runWorker();
  return (await import('./run-node.js')).runNode(process.argv[2]);
}

// Whoever started the node may have gone, and taken the other end of its log along.
process.stderr.on('error', () => {});

main().catch((error: unknown) => {
  log(`The node cannot start: ${messageOf(error)}`);
  process.exit(error instanceof UserError ? error.exitCode : ExitCode.failed);
});
