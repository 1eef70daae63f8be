/** Reads the public assignment and facility-location instances. Each file is numbers between white space. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import type { Instance } from '../../placement/paper/instance.js';

/** Each instance's name, such as `gap/d20200`, with its best known cost. */
export function readBestKnown(folder: string): Map<string, number> {
  const rows: Record<string, string>[] = parse(readFileSync(join(folder, 'best-known.csv')), { columns: true });
  return new Map(rows.map((row) => [row.instance, Number(row.value)]));
}

export function readBenchmark(folder: string, name: string): Instance {
  const bytes = readFileSync(join(folder, name));
  const numbers = (name.endsWith('.gz') ? gunzipSync(bytes) : bytes)
    .toString()
    .trim()
    .split(/[\s\0]+/)
    .map(Number);
  const [m, n] = numbers;
  const assemble = (
    server: (j: number) => Omit<Instance['servers'][number], 'id'>,
    on: (k: number, j: number) => { cost: number; needs?: { size: number } },
  ): Instance => {
    const servers = Array.from({ length: m }, (_, j) => ({ id: `j${j + 1}`, ...server(j) }));
    const content = (k: number) => ({
      id: `k${k + 1}`,
      on: Object.fromEntries(servers.map(({ id }, j) => [id, on(k, j)])),
    });
    return { servers, contents: Array.from({ length: n }, (_, k) => content(k)) };
  };

  if (name.startsWith('gap/')) {
    return assemble(
      (j) => ({ capacity: { size: numbers[2 + 2 * m * n + j] } }),
      (k, j) => ({ cost: numbers[2 + j * n + k], needs: { size: numbers[2 + (m + j) * n + k] } }),
    );
  }
  const afterServers = 2 + 2 * m;
  if (name.startsWith('uflp/')) {
    return assemble(
      (j) => ({ fixedCost: numbers[3 + 2 * j] }),
      (k, j) => ({ cost: numbers[afterServers + k * (m + 1) + 1 + j] }),
    );
  }
  return assemble(
    (j) => ({ capacity: { size: numbers[2 + 2 * j] }, fixedCost: numbers[3 + 2 * j] }),
    (k, j) => ({ cost: numbers[afterServers + (j + 1) * n + k], needs: { size: numbers[afterServers + k] } }),
  );
}
