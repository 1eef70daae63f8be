import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // The default on two cores is one worker, and these tests spend much of their time waiting on other processes.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    testTimeout: 180_000,
    hookTimeout: 180_000,
    // No test may look for a metadata server, a real account or a download.
    env: {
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
