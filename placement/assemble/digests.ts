import { createHash } from 'node:crypto';
import type { Problem } from '../model/problem.js';
import type { Plan } from '../plan/plan.js';
import type { Workload } from '../workload/types.js';

const DIGEST_LENGTH = 16;

function digest(...parts: (string | NodeJS.ArrayBufferView)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${Buffer.byteLength(part)}:`).update(part);
  return hash.digest('hex').slice(0, DIGEST_LENGTH);
}

function workloadDigest({ catalog, demand }: Workload): string {
  const { placed, spread, audiences, peakToMean } = demand;
  return digest(
    catalog.paths.join('\0'),
    catalog.sizeBytes,
    JSON.stringify([audiences, peakToMean]),
    ...[placed.start, placed.audience, placed.requests, placed.bytes, spread.requests, spread.bytes, spread.shares],
  );
}

/** `problem` must have been built with no previous plan, whose regions and holders are no input. */
export function inputDigests(workload: Workload, problem: Problem): Plan['inputs'] {
  const { objects, ...rest } = problem;
  const ofWorkload = workloadDigest(workload);
  // Where a price came from is no reason to plan again.
  const settings = JSON.stringify(rest, (key, value) => (key === 'source' || key === 'estimated' ? undefined : value));
  return { all: digest(ofWorkload, objects.cohort, settings), workload: ofWorkload };
}

export function planId({
  sites,
  audiences,
  bill,
  placement,
}: Pick<Plan, 'sites' | 'audiences' | 'bill' | 'placement'>): string {
  // Sums may differ in their last bits with the order in which they were added up.
  const rounded = (_: string, value: unknown): unknown =>
    typeof value === 'number' ? Number(value.toPrecision(9)) : value;
  const charged = bill.map(({ site, item, detail, usd }) => [site, item, detail, usd]);
  return digest(
    JSON.stringify([sites, audiences, charged, placement.holderSets], rounded),
    placement.objects + (placement.routes ?? ''),
  );
}
