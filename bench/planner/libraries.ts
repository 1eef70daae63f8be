/** The libraries that the planner is measured on. All are seeded, so every run plans the same ones. */

import { existsSync, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { sum } from '../../base/numbers.js';
import { packagePath } from '../../base/package.js';
import { GiB, MiB } from '../../base/units.js';
import type { Machine } from '../../placement/config/machines.js';
import { resolvePlace } from '../../placement/workload/places.js';
import type { Workload } from '../../placement/workload/types.js';

/** Fifty countries on six continents, the largest audience first. */
export const COUNTRIES = (
  'US DE GB IN JP BR FR CA KR AU NL ES IT MX ID PL SE TR SG ZA CH AR TW TH VN PH MY AE IL SA ' +
  'NO DK FI BE AT CZ PT IE RO UA CL CO PE NZ HK EG NG KE PK GR'
).split(' ');

/** `spread`: every object has the same mix of countries. `placed`: each has a few of its own, and `wide`: 3 to 12. */
export type Mix = 'spread' | 'placed' | 'wide';

export interface Library {
  sizeBytes: Float64Array;
  /** A month's. */
  requests: Float64Array;
}

const DANDI = packagePath('..', 'shared', 'workloads', 'catalog-dandi-000409');
/** From 2023-02-12 to 2025-08-23. */
const DANDI_MONTHS = 30.4;
export const ARCHIVE_OBJECTS = 1582;
const MOST_COUNTRIES_AN_OBJECT = 9;

/** Park and Miller's generator: uniform in (0, 1). */
export function randomFrom(seed: number): () => number {
  let state = seed * 7919 + 104_729;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

function logNormal(random: () => number, sigma: number): number {
  return Math.exp(sigma * Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random()));
}

/** Downloads: 5 TiB in log-normal sizes, with Zipf popularity, sending 300 TiB a month. */
export function downloads(objects: number, seed = 1, totalBytes = 5 * 1024 * GiB): Library {
  const random = randomFrom(seed);
  const shape = new Float64Array(objects).map(() => logNormal(random, 1.5));
  const bytesPerUnit = totalBytes / sum(shape);
  const sizeBytes = shape.map((size) => Math.ceil(size * bytesPerUnit));
  const popularity = sizeBytes.map((_, rank) => (rank + 1) ** -0.9);
  const scale = (300 * 1024 * GiB) / sum(popularity.map((weight, object) => weight * sizeBytes[object]));
  return { sizeBytes, requests: popularity.map((weight) => weight * scale) };
}

export function hasArchive(): boolean {
  return existsSync(DANDI);
}

/** The 34 TB catalog with its real bytes sent. Past its 1,582 objects, each is cut into parts of varying size and heat. */
export function archive(objects: number, seed = 1): Library {
  const assets = JSON.parse(gunzipSync(readFileSync(`${DANDI}/assets.json.gz`)).toString()) as {
    path: string;
    size: number;
  }[];
  const rows = readFileSync(`${DANDI}/by_asset.tsv`, 'utf8').trim().split('\n');
  const sent = new Map(rows.map((row) => row.split('\t') as [string, string]));
  const random = randomFrom(seed);
  const parts = Math.max(1, objects / assets.length);
  const vary = (): number => (parts > 1 ? logNormal(random, 1) / Math.exp(0.5) : 1);
  const assetOf = (object: number): (typeof assets)[0] => assets[object % assets.length];
  const sizeBytes = new Float64Array(objects).map((_, object) => Math.ceil((assetOf(object).size / parts) * vary()));
  const requests = sizeBytes.map((_, object) => {
    const { path, size } = assetOf(object);
    return (Number(sent.get(path) ?? 0) / DANDI_MONTHS / Math.max(size, MiB)) * vary();
  });
  return { sizeBytes, requests };
}

/** The archive as it is, with the countries that it was sent to. */
export function realArchive(): Workload {
  const bytesTo = new Map<string, number>();
  for (const row of readFileSync(`${DANDI}/by_region.tsv`, 'utf8').trim().split('\n').slice(1)) {
    const [place, bytes] = row.split('\t');
    const country = resolvePlace(place)?.slice(0, 2);
    if (country) bytesTo.set(country, (bytesTo.get(country) ?? 0) + Number(bytes));
  }
  const audiences = [...bytesTo.keys()].sort();
  const shares = Float64Array.from(audiences, (id) => (bytesTo.get(id) ?? 0) / sum([...bytesTo.values()]));
  const workload = workloadOf(archive(ARCHIVE_OBJECTS), 'spread');
  return { ...workload, demand: { ...workload.demand, audiences, spread: { ...workload.demand.spread, shares } } };
}

/** Gives a library audiences whose shares fall as one over their rank. */
export function workloadOf(
  { sizeBytes, requests }: Library,
  mix: Mix,
  countries = COUNTRIES.length,
  seed = 1,
): Workload {
  const audiences = COUNTRIES.slice(0, countries).sort();
  const weights = audiences.map((id) => 1 / (COUNTRIES.indexOf(id) + 1));
  const shares = Float64Array.from(weights, (weight) => weight / sum(weights));
  const random = randomFrom(seed + 1);
  const drawAudience = (): number => {
    let rest = random();
    let audience = 0;
    while (audience < shares.length - 1 && rest > shares[audience]) rest -= shares[audience++];
    return audience;
  };

  const drawMany = (): number[] => {
    if (mix === 'placed') return Array.from({ length: Math.ceil(random() * MOST_COUNTRIES_AN_OBJECT) }, drawAudience);
    const draws: number[] = [];
    for (const wanted = 2 + Math.ceil(10 * random()); new Set(draws).size < wanted; ) draws.push(drawAudience());
    return draws;
  };

  const start = new Uint32Array(sizeBytes.length + 1);
  const placed = { audience: [] as number[], requests: [] as number[], bytes: [] as number[] };
  for (let object = 0; mix !== 'spread' && object < sizeBytes.length; object++) {
    const draws = drawMany();
    for (const audience of new Set(draws.sort((a, b) => a - b))) {
      const part = (requests[object] * draws.filter((one) => one === audience).length) / draws.length;
      placed.audience.push(audience);
      placed.requests.push(part);
      placed.bytes.push(part * sizeBytes[object]);
    }
    start[object + 1] = placed.audience.length;
  }
  const spread = requests.map((count) => (mix === 'spread' ? count : 0));
  return {
    catalog: {
      paths: Array.from(sizeBytes, (_, object) => `library/${String(object).padStart(7, '0')}.bin`),
      sizeBytes,
    },
    demand: {
      audiences,
      placed: {
        start,
        audience: Uint16Array.from(placed.audience),
        requests: Float64Array.from(placed.requests),
        bytes: Float64Array.from(placed.bytes),
      },
      spread: { requests: spread, bytes: spread.map((count, object) => count * sizeBytes[object]), shares },
      peakToMean: 2,
    },
    warnings: [],
    notes: [],
  };
}

/** 200 TB whose objects each have 3 to 12 countries of their own. One in fifty is under `eu/`. */
export function regional(objects: number): Workload {
  const workload = workloadOf(downloads(objects, 1, 200e12), 'wide');
  const paths = workload.catalog.paths.map((path, object) => (object % 50 === 49 ? `eu/${path}` : path));
  return { ...workload, catalog: { ...workload.catalog, paths } };
}

/** The same workload with 1% of its requests changed: objects that add up to that share are wanted twice as often, or not at all. */
export function withChangedDemand({ demand, ...rest }: Workload): Workload {
  const { spread, placed } = demand;
  const random = randomFrom(3);
  const [spreadRequests, placedRequests] = [spread.requests.slice(), placed.requests.slice()];
  let left = 0.01 * (sum(spreadRequests) + sum(placedRequests));
  for (const object of spreadRequests.keys()) {
    const own = placedRequests.subarray(placed.start[object], placed.start[object + 1]);
    const requests = spreadRequests[object] + sum(own);
    if (random() > 0.05 || requests > left) continue;
    const factor = random() < 0.5 ? 0 : 2;
    spreadRequests[object] *= factor;
    own.set(own.map((count) => count * factor));
    left -= requests;
  }
  const changed = { spread: { ...spread, requests: spreadRequests }, placed: { ...placed, requests: placedRequests } };
  return { ...rest, demand: { ...demand, ...changed } };
}

/**
 * Twelve machines on five continents, each with room for a fifth of `downloads`. With `even` traffic prices all include
 * 20,000 GiB and charge little beyond. With `uneven` ones they include half that, and charge most outside Europe and the US.
 */
export function twelveMachines(prices: 'even' | 'uneven'): Machine[] {
  const cheap = { iad: 'US-VA', dfw: 'US-TX', sjc: 'US-CA', lon: 'GB', fra: 'DE', mad: 'ES', waw: 'PL' };
  return Object.entries({ ...cheap, gru: 'BR', bom: 'IN', sin: 'SG', tyo: 'JP', syd: 'AU' }).map(
    ([name, location]) => ({
      name,
      location,
      diskGiB: 1024,
      portMbps: 1000,
      monthlyUsd: 45,
      committed: false,
      traffic:
        prices === 'even'
          ? { includedGiB: 20_000, usdPerGiB: 0.0012 }
          : { includedGiB: 10_000, usdPerGiB: name in cheap ? 0.005 : 0.02 },
    }),
  );
}
