/** Small made-up projects with rules, cheap regions and machines. Each seed always gives the same one. */
import { range } from '../../base/numbers.js';
import { GiB } from '../../base/units.js';
import type { ConfigInput } from '../../placement/config/schema.js';
import type { Workload } from '../../placement/workload/types.js';
import { downloads, randomFrom, workloadOf } from './libraries.js';

const BUCKET_REGIONS = [
  ...['us-east-1', 'us-west-2', 'eu-central-1', 'eu-west-1', 'ap-northeast-1', 'ap-south-1'].map((id) => `aws:${id}`),
  ...['us-central1', 'europe-north1', 'europe-west3', 'asia-east1'].map((id) => `gcp:${id}`),
];
const DISK_REGIONS = [
  ...['fsn1', 'hel1', 'ash', 'sin'].map((id) => `hetzner:${id}`),
  ...['us-east', 'eu-central', 'jp-osa', 'br-gru', 'id-cgk'].map((id) => `linode:${id}`),
];
const CHEAP_EGRESS = [
  { usd: 0.001 },
  { usd: 0.01 },
  {
    tiers: [
      { from: 0, usd: 0 },
      { from: 5000, usd: 0.02 },
    ],
  },
];

export interface RandomProject {
  config: ConfigInput;
  /** The same with fewer regions or machines, so that each of its plans is a plan of the first too. */
  restricted: ConfigInput;
  workload: Workload;
}

export function randomProject(seed: number): RandomProject {
  const random = randomFrom(seed);
  // The first draws of neighbouring seeds are alike.
  for (const _ of range(5)) random();
  const pick = <T>(...values: T[]): T => values[Math.floor(random() * values.length)];
  const some = <T>(values: T[], count: number): T[] =>
    values
      .map((value) => ({ value, key: random() }))
      .sort((a, b) => a.key - b.key)
      .slice(0, count)
      .map(({ value }) => value);

  const [catalogGiB, sentGiB] = [pick(20, 500, 5000), pick(500, 10_000, 100_000)];
  const library = downloads(pick(3, 6, 12, 30, 200, 2000), seed);
  const sizeScale = catalogGiB / (5 * 1024);
  const sizeBytes = library.sizeBytes.map((bytes) => Math.ceil(bytes * sizeScale));
  const requests = library.requests.map((count) => (count * sentGiB) / (300 * 1024) / sizeScale);
  const workload = workloadOf({ sizeBytes, requests }, pick('spread', 'placed'), pick(2, 3, 5, 6), seed);
  const largestGiB = Math.max(...sizeBytes) / GiB;

  const buckets = some(BUCKET_REGIONS, pick(1, 2, 3));
  const regions = [...buckets, ...some(DISK_REGIONS, pick(0, 1, 2, 3))];
  const machines = range(pick(0, 1, 2, 3)).map((index) => ({
    name: `m${index}`,
    location: pick('DE', 'US', 'JP', 'GB', 'BR'),
    diskGiB: Math.ceil(Math.max(pick(0.2, 0.6, 1.5) * catalogGiB, pick(0, 1) * largestGiB)),
    portMbps: pick(100, 1000, 10_000),
    monthlyUsd: pick(5, 45, 200),
    committed: random() < 0.3,
    ...(random() < 0.6 && { traffic: { includedGiB: pick(0, 2000, 20_000), usdPerGiB: pick(0.0012, 0.01) } }),
  }));
  const sites = [...regions, ...machines.map(({ name }) => `own:${name}`)];
  const latency = (): { maxMs: number; coverage: number } => ({
    maxMs: pick(100, 150, 220),
    coverage: pick(0.5, 0.8, 0.95),
  });
  const ruleKinds = [
    () => ({ storeIn: some(sites, pick(2, 3)) }),
    () => ({ replicas: Math.min(2, sites.length) }),
    () => ({ distinctProviders: true }),
    () => ({ pin: some(sites, 1) }),
    () => ({ latency: latency() }),
  ];
  const config: ConfigInput = {
    origin: { location: pick('DE', 'aws:us-east-1', 'gcp:europe-west1') },
    providers: ['aws', 'gcp', 'hetzner', 'linode'],
    regions: { include: sites },
    machines,
    replicas: Math.min(sites.length, pick(1, 1, 2)),
    ...(random() < 0.6 && { latency: latency() }),
    rules: range(pick(0, 1, 2)).map(() => ({ match: pick('**/*1.bin', '**/*[02].bin'), ...pick(...ruleKinds)() })),
    prices: {
      overrides: some(buckets, pick(0, 1, 2)).map((id) => ({
        regions: [id],
        item: 'egress',
        ...pick(...CHEAP_EGRESS),
      })),
    },
    ...(random() < 0.25 && { domain: 'cdn.example.com', dns: { provider: pick('route53', 'cloud-dns') } }),
  };
  const exclude = some(sites, Math.min(sites.length - 1, pick(1, 2)));
  return { config, restricted: { ...config, regions: { include: sites, exclude } }, workload };
}
