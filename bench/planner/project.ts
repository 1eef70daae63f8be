import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { ConfigInput } from '../../placement/config/schema.js';
import type { Workload } from '../../placement/workload/types.js';

function demandRows({ catalog: { paths }, demand: { audiences, placed, spread } }: Workload): string[] {
  return paths.flatMap((path, object) => {
    const rows = spread.requests[object] > 0 ? [`${path},${spread.requests[object].toPrecision(6)},`] : [];
    for (let at = placed.start[object]; at < placed.start[object + 1]; at++) {
      rows.push(`${path},${placed.requests[at].toPrecision(6)},${audiences[placed.audience[at]]}`);
    }
    return rows;
  });
}

/** Writes a workload's `catalog.csv` and `demand.csv`. */
export function writeTables(folder: string, workload: Workload): void {
  const { paths, sizeBytes } = workload.catalog;
  writeFileSync(
    join(folder, 'catalog.csv'),
    `path,size\n${paths.map((path, object) => `${path},${sizeBytes[object]}`).join('\n')}\n`,
  );
  writeFileSync(join(folder, 'demand.csv'), `path,requests,country\n${demandRows(workload).join('\n')}\n`);
}

/** Writes a workload as a user would have it, as a config and two CSV tables, for as long as `use` runs. */
export async function withProject<Result>(
  workload: Workload,
  config: ConfigInput,
  use: (configFile: string) => Promise<Result>,
): Promise<Result> {
  const folder = mkdtempSync(join(tmpdir(), 'edgeplan-bench-'));
  try {
    const { demand } = workload;
    const audience = Object.fromEntries(demand.audiences.map((id, index) => [id, demand.spread.shares[index]]));
    writeTables(folder, workload);
    writeFileSync(
      join(folder, 'edgeplan.yaml'),
      JSON.stringify({ catalog: 'catalog.csv', demand: ['demand.csv'], audience, ...config }),
    );
    return await use(join(folder, 'edgeplan.yaml'));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
