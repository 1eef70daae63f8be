import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { packagePath } from '../../base/package.js';
import { GiB } from '../../base/units.js';
import { cpuTime, peakMemoryBytes } from './hosts.js';
import type { Trial } from './trial.js';

const PORT = 7400;
export const EDGEPLAN = [process.execPath, packagePath('dist/cli/main.js')];

export interface AgentRun {
  mbit: number;
  /** All that left the sender's device, over the payload, less one. */
  overhead: number;
  /** Of the whole sender process, and of the receiver meanwhile. */
  cpuSecondsPerGiB: number;
  senderPeakBytes: number;
  receiverPeakBytes: number;
}

/** Times the whole of `agent send`, and compares the folders if the target has nothing else. `during` runs beside it. */
export async function runAgent(
  trial: Trial,
  { env = [] as string[], during = () => () => {}, isOnlyCopy = true, build = packagePath() } = {},
): Promise<AgentRun> {
  const { near, far, source, target, payloadBytes } = trial;
  const agent = ['env', ...env, process.execPath, join(build, 'dist/cli/main.js'), 'agent'];
  const address = `${far.address}:${PORT}`;
  const keys = ['--credentials', trial.credentials];
  const receiver = far.start(...agent, 'receive', '--dir', target, '--listen', address, ...keys);
  await far.listening(PORT, 'udp');

  const bytesBefore = near.bytesThrough(trial.device, 'tx');
  const ended = during();
  const cpuSeconds = (): number => cpuTime(process.pid).ended + cpuTime(receiver.child.pid).own;
  const cpuSecondsBefore = cpuSeconds();
  const startedAtMs = performance.now();
  const sender = near.start(...agent, 'send', source, address, ...keys);
  let senderPeakBytes = 0;
  const watch = setInterval(() => {
    senderPeakBytes = Math.max(senderPeakBytes, peakMemoryBytes(sender));
  }, 100);
  const { code, stderr } = await sender.exited;
  const elapsedMs = performance.now() - startedAtMs;
  const cpuSecondsPerGiB = ((cpuSeconds() - cpuSecondsBefore) * GiB) / payloadBytes;
  clearInterval(watch);
  ended();

  if (code !== 0) throw new Error(`agent send failed: ${stderr}`);
  const overhead = (near.bytesThrough(trial.device, 'tx') - bytesBefore) / payloadBytes - 1;
  if (isOnlyCopy) execFileSync('diff', ['--recursive', '--brief', source, target], { stdio: 'inherit' });
  const mbit = (payloadBytes * 8) / elapsedMs / 1000;
  return { mbit, overhead, cpuSecondsPerGiB, senderPeakBytes, receiverPeakBytes: peakMemoryBytes(receiver) };
}
