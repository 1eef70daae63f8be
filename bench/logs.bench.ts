/** `logs [scale|peer|formats|tables] [--against DIST]`: how fast logs and tables become a workload, and in how much memory. */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { formatCount } from '../base/format.js';
import { packagePath } from '../base/package.js';
import { LOG_FORMATS, type LogFormat, writeLog, writeTables } from './logs/generate.js';

const OBJECTS = 100_000;
const MILLION = 1_000_000;
const TARGET = '200,000 a second';
const AWK_LOG = '$6 == "\\"GET" && $9 ~ /^(2|304)/ { sub(/\\?.*/, "", $7); n[$7]++; b[$7] += $10 }';
const AWK_TABLES = 'NR == FNR { size[$1] = $2; next } $1 in size { bytes[$1, $3] += $2 * size[$1] }';

const { values: flags, positionals } = parseArgs({ options: { against: { type: 'string' } }, allowPositionals: true });
/** `--against` names the dist/ folder of another build, which then reads each input too. */
const builds = [['edgeplan', packagePath('dist')], ...(flags.against ? [['the other build', flags.against]] : [])];

const folder = mkdtempSync(join(tmpdir(), 'edgeplan-bench-'));
const [log, catalog, demand, config] = ['access.log', 'catalog.csv', 'demand.csv', 'edgeplan.yaml'].map((name) =>
  join(folder, name),
);
const hasGnuTime = spawnSync('time', ['-f', '%M', 'true']).status === 0;

/** Runs a program, prints its row and returns its output. */
function row(input: string, lines: number, reader: string, command: string[], target = ''): string {
  const print = (...cells: string[]): void =>
    console.log(`| ${[input, formatCount(lines), reader, ...cells, target].join(' | ')} |`);
  const [program, ...args] = hasGnuTime ? ['time', '-f', '%M', ...command] : command;
  const startMs = performance.now();
  const { status, stdout, stderr, error } = spawnSync(program, args, { encoding: 'utf8' });
  const seconds = (performance.now() - startMs) / 1000;
  if (error || status === 127) print('not installed', '', '');
  else if (status !== 0) throw new Error(`${reader} failed: ${stderr}`);
  else {
    const peakMiB = hasGnuTime ? formatCount(Number(/(\d+)\s*$/.exec(stderr)?.[1]) / 1024) : 'needs GNU time';
    print(seconds.toFixed(1), formatCount(Math.round(lines / seconds / 1000) * 1000), peakMiB);
  }
  return stdout;
}

function edgeplanRow(input: string, lines: number, yaml: string, expected: string, target: string): void {
  writeFileSync(config, `${yaml}\naudience: { US: 1 }\n`);
  for (const [reader, dist] of builds) {
    const output = row(input, lines, reader, [process.execPath, join(dist, 'bench/logs/load.js'), config], target);
    if (!output.includes(expected)) throw new Error(`Expected "${expected}", and got: ${output}`);
  }
}

function logRow(format: LogFormat, lines: number): void {
  const requests = writeLog(log, format, lines, OBJECTS);
  edgeplanRow(`${format} log`, lines, 'demand: [access.log]', `have ${formatCount(requests)} requests`, TARGET);
}

const cases: Record<string, () => void> = {
  scale() {
    logRow('combined', 10 * MILLION);
    row('combined log', 10 * MILLION, 'awk', ['awk', AWK_LOG, log]);
  },
  peer() {
    logRow('combined', MILLION);
    const options = ['--log-format=COMBINED', '--no-query-string', '--no-progress', '--process-and-exit'];
    row('combined log', MILLION, 'GoAccess', ['goaccess', log, ...options]);
  },
  formats() {
    for (const format of Object.keys(LOG_FORMATS) as LogFormat[])
      if (format !== 'combined') logRow(format, 2 * MILLION);
  },
  tables() {
    writeTables(catalog, demand, MILLION);
    const yaml = 'catalog: catalog.csv\ndemand: [demand.csv]';
    edgeplanRow('catalog and demand table', 2 * MILLION, yaml, `${MILLION} objects. The peak`, '');
    row('catalog and demand table', 2 * MILLION, 'awk', ['awk', '-F,', AWK_TABLES, catalog, demand]);
  },
};

try {
  const names = positionals.length > 0 ? positionals : Object.keys(cases);
  if (!names.every((name) => name in cases)) throw new Error(`Choose from: ${Object.keys(cases).join(', ')}.`);
  console.log('| Input | Lines | Reader | Seconds | Lines a second | Peak memory, MiB | Target |');
  console.log('|---|--:|---|--:|--:|--:|---|');
  for (const name of names) cases[name]();
} finally {
  rmSync(folder, { recursive: true, force: true });
}
