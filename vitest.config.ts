import { availableParallelism } from 'node:os';
import { delimiter } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import { SkipReporter } from './test/support/skip-reporter.js';

/** These leave nothing running, so a process runs one file after another and loads the code once. */
const SHARING = ['test/{cli,diff,html,network,paper,planner,prices,workload}/**/*.test.ts'];

/** These take minutes each. One that started last would keep the run waiting with idle cores. */
const LONGEST = ['/hosts/', '/cloud/engine.', '/package.', '/stacks/'];

class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rankOf = ({ moduleId }: TestSpecification): number =>
      [...LONGEST, '/'].findIndex((start) => moduleId.startsWith(`${this.ctx.config.root}/test${start}`));
    return (await super.sort(files)).sort((a, b) => rankOf(a) - rankOf(b));
  }
}

export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: 'apart', include: ['test/**/*.test.ts'], exclude: SHARING } },
      {
        extends: true,
        test: { name: 'shared', include: SHARING, isolate: false, setupFiles: 'test/support/reset.ts' },
      },
    ],
    sequence: { sequencer: LongestFirst },
    reporters: ['default', new SkipReporter()],
    // The first is as in base/compiler-flags.ts. The second spares each process many small collections while it loads.
    execArgv: ['--wasm-tiering-budget=50000000', '--min-semi-space-size=16'],
    // The default on two cores is one worker, and these tests spend much of their time waiting on other processes.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    testTimeout: 180_000,
    hookTimeout: 180_000,
    env: {
      // The engine is a Go program that starts hundreds of times, and collects garbage for a quarter of each start.
      GOGC: '400',
      // Debian puts nginx there, and only on root's PATH.
      PATH: [process.env.PATH, '/usr/sbin'].join(delimiter),
      // No test may look for a metadata server, a real account or a download.
      AWS_EC2_METADATA_DISABLED: 'true',
      METADATA_SERVER_DETECTION: 'none',
      AWS_ACCESS_KEY_ID: 'test',
      AWS_SECRET_ACCESS_KEY: 'test',
      AWS_REGION: 'us-east-1',
      AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
      EDGEPLAN_GCS_ENDPOINT: 'http://127.0.0.1:9',
      EDGEPLAN_AWS_PRICES_ENDPOINT: 'http://127.0.0.1:9',
      EDGEPLAN_GCP_PRICES_ENDPOINT: 'http://127.0.0.1:9',
      EDGEPLAN_HETZNER_PRICES_ENDPOINT: 'http://127.0.0.1:9',
      EDGEPLAN_LINODE_PRICES_ENDPOINT: 'http://127.0.0.1:9',
      PULUMI_SKIP_UPDATE_CHECK: 'true',
      PULUMI_DISABLE_AUTOMATIC_PLUGIN_ACQUISITION: 'true',
      PULUMI_DISABLE_REGISTRY_RESOLVE: 'true',
    },
  },
});
