import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { ConfigInput } from '../../placement/config/schema.js';
import type { Workload } from '../../placement/workload/types.js';

const OBJECTS_AT_ONCE = 100_000;

function demandRows({ catalog: { paths }, demand: { audiences, placed, spread } }: Workload, object: number): string {
  let rows = spread.requests[object] > 0 ? `${paths[object]},${spread.requests[object].toPrecision(6)},\n` : '';
  for (let at = placed.start[object]; at < placed.start[object + 1]; at++)
    rows += `${paths[object]},${placed.requests[at].toPrecision(6)},${audiences[placed.audience[at]]}\n`;
  return rows;
}

/** Writes a workload's `catalog.csv` and `demand.csv`. */
export function writeTables(folder: string, workload: Workload): void {
  const { paths, sizeBytes } = workload.catalog;
  const write = (name: string, header: string, rowsOf: (object: number) => string): void => {
    writeFileSync(join(folder, name), `${header}\n`);
    for (let first = 0; first < paths.length; first += OBJECTS_AT_ONCE) {
      const rows = paths.slice(first, first + OBJECTS_AT_ONCE).map((_, index) => rowsOf(first + index));
      appendFileSync(join(folder, name), rows.join(''));
    }
  };
  write('catalog.csv', 'path,size', (object) => `${paths[object]},${sizeBytes[object]}\n`);
  write('demand.csv', 'path,requests,country', (object) => demandRows(workload, object));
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
