/**
 * A rollout from one origin to five sites, beside the same to one site, and beside the first release's. Arguments:
 * [CASE…] [--runs N] [--no-peers]. It needs root, for namespaces.
 */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { KiB, MiB } from '../base/units.js';
import { enterOwnNamespace } from './meter/lan.js';
import { RELEASED, releasedBuild } from './released.js';
import { LINK, planFor, type RolloutRun, timeRollout } from './rollout/run.js';
import { canMakeHosts, closeHostsOnInterrupt } from './transfer/hosts.js';
import { type Load, writeLoad } from './transfer/loads.js';
import { inTurns, median, ratiosOf } from './turns.js';

const SITES = 5;
const MOST_TIMES_ONE_SITE = 1.5;
const CASES: Record<string, Load> = {
  large: { files: 1, fileBytes: 128 * MiB },
  many: { files: 250, fileBytes: 512 * KiB },
  small: { files: 2500, fileBytes: 50 * KiB },
};

const { values: flags, positionals: chosen } = parseArgs({
  options: { runs: { type: 'string', default: '3' }, 'no-peers': { type: 'boolean' } },
  allowPositionals: true,
});

async function runCase(name: string, released: string | undefined): Promise<void> {
  const load = CASES[name];
  const folder = mkdtempSync(join(tmpdir(), 'edgeplan-bench-'));
  try {
    writeLoad(join(folder, 'content'), load);
    const [toOne, toAll] = [await planFor(folder, 1), await planFor(folder, SITES)];
    const measure = async (program: string, runs: number, build?: string): Promise<void> => {
      const { one, all } = await inTurns(runs, {
        one: () => timeRollout(toOne, build),
        all: () => timeRollout(toAll, build),
      });
      const secondsOf = (results: RolloutRun[]): number[] => results.map(({ seconds }) => seconds);
      const ratio = ratiosOf(secondsOf(all), secondsOf(one));
      const cells = [
        ...[one, all].map((results) => `${median(secondsOf(results)).toFixed(1)} s`),
        ratio.text,
        build ? '' : `${(100 * Math.max(...all.map(({ offPlan }) => offPlan))).toFixed(1)}%`,
        build ? '' : ratio.median <= MOST_TIMES_ONE_SITE ? 'yes' : 'NO',
      ];
      const what = load.files > 1 ? `${load.files} × ${load.fileBytes / KiB} KiB` : `${load.fileBytes / MiB} MiB`;
      console.log(`| ${[name, what, program, runs, ...cells].join(' | ')} |`);
    };
    await measure('this one', Number(flags.runs));
    if (released) await measure(RELEASED, 1, released);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

if (chosen.some((name) => !(name in CASES)) || !(Number(flags.runs) >= 1)) {
  console.error(`Choose cases from ${Object.keys(CASES).join(', ')}, and one run or more.`);
  process.exit(2);
}
if (canMakeHosts()) {
  // First, since it may need the network.
  const released = flags['no-peers'] ? undefined : await releasedBuild();
  enterOwnNamespace();
  closeHostsOnInterrupt();
  console.log(`Each machine has a link of ${LINK.mbit} Mbit/s, and any two are ${2 * LINK.rttMs} ms apart. Medians.\n`);
  console.log(
    `| Case | Load | Build | Runs | One site | ${SITES} sites | Ratio | Sent beyond the plan | At most ${MOST_TIMES_ONE_SITE} |`,
  );
  console.log('|---|---|---|--:|--:|--:|---|--:|---|');
  for (const name of chosen.length > 0 ? chosen : Object.keys(CASES)) await runCase(name, released);
} else {
  console.log('Skipped: this benchmark needs root on Linux, and iproute2, to make network namespaces.');
}
