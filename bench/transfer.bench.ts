/**
 * `agent send` beside its first release, rsync, uftp and BBR. Arguments: [CASE…] [--runs N] [--no-peers]. It needs root,
 * for namespaces.
 */
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { GiB, KiB, MiB } from '../base/units.js';
import { RELEASED, releasedBuild } from './released.js';
import { type AgentRun, EDGEPLAN, runAgent } from './transfer/agent.js';
import { canMakeHosts, closeHostsOnInterrupt } from './transfer/hosts.js';
import { type Load, writeLoad } from './transfer/loads.js';
import { CUT_SECONDS, eightBbrStreams, type PeerRun, rsync, startTcpStream, uftp } from './transfer/peers.js';
import { type Setting, type Trial, withTrial } from './transfer/trial.js';
import { inTurns, median, ratiosOf } from './turns.js';

const { values: flags, positionals: chosen } = parseArgs({
  options: { runs: { type: 'string' }, 'no-peers': { type: 'boolean' } },
  allowPositionals: true,
});

const PEERS = {
  rsync: { tool: 'rsync', run: rsync },
  uftp: { tool: 'uftp', run: uftp },
  '8 BBR streams': { tool: 'iperf3', run: (trial: Trial) => eightBbrStreams(trial, 'default') },
  '8 BBR streams, large buffers': { tool: 'iperf3', run: (trial: Trial) => eightBbrStreams(trial, 'large') },
};
type Peer = keyof typeof PEERS;

interface Case {
  link: Setting['link'];
  load: Load;
  /** Default: 3. */
  runs?: number;
  /** The first of these takes turns with the two builds. The others run once. */
  peers?: Peer[];
  /** The congestion control of a TCP stream that shares the link. */
  beside?: string;
  env?: string[];
  /** The least speed, and over the first peer's; the most CPU time over the released build's; the least left to TCP. */
  target?: { mbit?: number; timesPeer?: number; timesCpu?: number; tcpMbit?: number };
}

const oneFile = (fileBytes: number): Load => ({ files: 1, fileBytes });
const LOSSY = { mbit: 1000, rttMs: 100, lossPercent: 1 };
const SLOW = { mbit: 100, rttMs: 50, lossPercent: 0 };

const CASES: Record<string, Case> = {
  lossy: {
    link: LOSSY,
    load: oneFile(GiB),
    runs: 5,
    peers: ['8 BBR streams', '8 BBR streams, large buffers', 'rsync', 'uftp'],
    target: { timesPeer: 1.1, timesCpu: 2 / 3 },
  },
  small: { link: LOSSY, load: { files: 20_000, fileBytes: 50 * KiB }, peers: ['rsync'], target: { timesPeer: 1 } },
  harsh: {
    link: { mbit: 1000, rttMs: 150, lossPercent: 5 },
    load: oneFile(GiB),
    peers: ['8 BBR streams, large buffers'],
    target: { mbit: 650 },
  },
  slow: { link: SLOW, load: oneFile(128 * MiB), peers: ['rsync'], target: { mbit: 85 } },
  'shared-bbr': { link: SLOW, load: oneFile(64 * MiB), beside: 'bbr', target: { tcpMbit: 25 } },
  'shared-cubic': { link: SLOW, load: oneFile(64 * MiB), beside: 'cubic', target: { tcpMbit: 25 } },
  loopback: { link: { loopbackMtu: 65_536 }, load: oneFile(2 * GiB), target: { mbit: 3000 } },
  'loopback-1460': { link: { loopbackMtu: 1460 }, load: oneFile(2 * GiB) },
  portable: { link: { loopbackMtu: 1460 }, load: oneFile(256 * MiB), env: ['EDGEPLAN_PORTABLE=1'] },
};

type Run = PeerRun & Partial<AgentRun> & { tcpMbit?: number };

async function runBuild(trial: Trial, { beside, env }: Case, build?: string): Promise<Run> {
  const tcpBytes = beside === undefined ? undefined : await startTcpStream(trial, beside);
  let tcpMbit: number | undefined;
  const during = (): (() => void) => {
    const [bytes = 0, atMs] = [tcpBytes?.(), performance.now()];
    return () => {
      tcpMbit = tcpBytes && ((tcpBytes() - bytes) * 8) / (performance.now() - atMs) / 1000;
    };
  };
  const run = await runAgent(trial, { env, during, build });
  // The sender's device counts the TCP stream's bytes too.
  return { ...run, overhead: tcpBytes ? undefined : run.overhead, tcpMbit, cut: false };
}

const valuesOf = (runs: Run[], key: Exclude<keyof Run, 'cut'>): number[] => runs.flatMap((run) => run[key] ?? []);

function printRow(program: string, runs: Run[]): void {
  if (runs.length === 0) return;
  const show = (key: Exclude<keyof Run, 'cut'>, text: (value: number) => string): string =>
    valuesOf(runs, key).length > 0 ? text(median(valuesOf(runs, key))) : '';
  const mb = (bytes: number): string => (bytes / 1e6).toFixed(0);
  const cells = [
    show('mbit', (mbit) => `${mbit.toFixed(0)}${runs.some(({ cut }) => cut) ? '†' : ''}`),
    show('overhead', (overhead) => `${(100 * overhead).toFixed(1)}%`),
    show('cpuSecondsPerGiB', (seconds) => seconds.toFixed(1)),
    show('senderPeakBytes', mb) + show('receiverPeakBytes', (bytes) => `, ${mb(bytes)}`),
    show('tcpMbit', (mbit) => mbit.toFixed(0)),
  ];
  console.log(`| ${[program, runs.length, ...cells].join(' | ')} |`);
}

async function measure(setting: Setting, chosenCase: Case, released: string | undefined): Promise<void> {
  const { peers = [], runs = 3, target = {} } = chosenCase;
  const runnerOf = (peer?: Peer): (() => Promise<Run>) | undefined =>
    peer && !flags['no-peers'] && spawnSync('which', [PEERS[peer].tool]).status === 0
      ? () => withTrial(setting, PEERS[peer].run)
      : undefined;
  const { ours, peer, old } = await inTurns(Number(flags.runs ?? runs), {
    ours: () => withTrial(setting, (trial) => runBuild(trial, chosenCase)),
    peer: runnerOf(peers[0]),
    old: released && (() => withTrial(setting, (trial) => runBuild(trial, chosenCase, released))),
  });
  console.log('| Program | Runs | Mbit/s | Bytes over payload | CPU s a GiB | Peak MB | TCP keeps |');
  console.log('|---|--:|--:|--:|--:|--:|--:|');
  printRow('**agent send**', ours);
  printRow(RELEASED, old);
  printRow(peers[0], peer);
  for (const name of peers.slice(1)) printRow(name, (await inTurns(1, { once: runnerOf(name) })).once);

  const verdict = (isMet: boolean): string => (isMet ? 'met' : 'NOT MET');
  const lines: string[] = [];
  if (peer.length > 0) {
    const speed = ratiosOf(valuesOf(ours, 'mbit'), valuesOf(peer, 'mbit'));
    const goal = target.timesPeer ? `; target ${target.timesPeer}, ${verdict(speed.median >= target.timesPeer)}` : '';
    lines.push(`Speed over ${peers[0]}: ${speed.text}${goal}`);
  }
  if (old.length > 0 && !chosenCase.beside) {
    const cpu = ratiosOf(valuesOf(ours, 'cpuSecondsPerGiB'), valuesOf(old, 'cpuSecondsPerGiB'));
    const goal = target.timesCpu
      ? `; target ${target.timesCpu.toFixed(2)}, ${verdict(cpu.median <= target.timesCpu)}`
      : '';
    lines.push(`CPU time over ${RELEASED}: ${cpu.text}${goal}`);
  }
  for (const [key, whose] of [
    ['mbit', 'the agent'],
    ['tcpMbit', 'TCP'],
  ] as const) {
    const least = target[key];
    if (least) lines.push(`Target of ${least} Mbit/s for ${whose}: ${verdict(median(valuesOf(ours, key)) >= least)}`);
  }
  console.log(`\n${lines.map((line) => `- ${line}.`).join('\n')}`);
}

async function runCase(name: string, released: string | undefined): Promise<void> {
  const { link, load } = CASES[name];
  const where =
    'mbit' in link
      ? `${link.mbit} Mbit/s, ${link.rttMs} ms, ${link.lossPercent}% loss`
      : `loopback, MTU ${link.loopbackMtu}, in memory`;
  const what = load.files > 1 ? `${load.files} × ${load.fileBytes / KiB} KiB` : `${load.fileBytes / MiB} MiB`;
  console.log(`\n### ${name}: ${what} over ${where}\n`);
  const folder = mkdtempSync(join('loopbackMtu' in link ? '/dev/shm' : tmpdir(), 'edgeplan-bench-'));
  try {
    const [source, credentials] = [join(folder, 'source'), join(folder, 'keys')];
    writeLoad(source, load);
    execFileSync(EDGEPLAN[0], [EDGEPLAN[1], 'agent', 'keygen', credentials]);
    await measure(
      { link, folder, source, credentials, payloadBytes: load.files * load.fileBytes },
      CASES[name],
      released,
    );
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

if (chosen.some((name) => !(name in CASES)) || !(Number(flags.runs ?? 1) >= 1)) {
  console.error(`Choose cases from ${Object.keys(CASES).join(', ')}, and one run or more.`);
  process.exit(2);
}
if (canMakeHosts()) {
  const released = await releasedBuild();
  closeHostsOnInterrupt();
  console.log('Medians. A ratio is the median of those of runs made in turn, with their range.');
  console.log(`† Stopped after ${CUT_SECONDS} s, and credited with all that had arrived.`);
  for (const name of chosen.length > 0 ? chosen : Object.keys(CASES)) await runCase(name, released);
} else {
  console.log('Skipped: this benchmark needs root on Linux, and iproute2, to make network namespaces.');
}
