import { parentPort, workerData } from 'node:worker_threads';
import { adviceFor } from './advice.js';
import type { WiderProblem } from './estimate.js';
import { estimateUsd } from './estimate.js';
import { loadHighs } from './highs/highs.js';
import type { WorkerMessage } from './in-worker.js';
import type { Progress, Solved, SolveRequest } from './solve.js';
import { solve } from './solve.js';

export interface Task extends SolveRequest {
  /** The same problem with each provider that the config leaves out. */
  wider: WiderProblem[];
  /** Whether it is proved to have no plan, so that only advice is wanted. */
  isInfeasible: boolean;
}

export type TaskResult = { solved: Solved; estimates: { provider: string; monthlyUsd: number }[] } | { advice: string };

const send = (message: WorkerMessage<TaskResult, Progress>): void => parentPort?.postMessage(message);

async function run(task: Task): Promise<TaskResult> {
  const { problem, wider } = task;
  const highs = await loadHighs();
  const solved = task.isInfeasible ? undefined : await solve(task, (progress) => send({ progress }));
  if (!solved) {
    send({ progress: { step: 'finding what would work' } });
    return { advice: adviceFor(highs, problem) };
  }
  const sites = solved.design.layout.sites.map((option) => problem.options[option].id);
  const plan = { sites, entries: solved.design.layout.entry.map((site) => sites[site]) };
  const estimates = wider.flatMap((one) => {
    const monthlyUsd = estimateUsd(highs, one, plan);
    return monthlyUsd === undefined ? [] : { provider: one.provider, monthlyUsd };
  });
  return { solved, estimates };
}

send({ result: await run(workerData as Task) });
