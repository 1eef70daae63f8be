/** Runs `optimise` off the main thread, and posts every change in the standing. */
import { parentPort, workerData } from 'node:worker_threads';
import type { WorkerMessage } from './in-worker.js';
import { Incumbent, type Standing } from './incumbent.js';
import { optimise } from './optimise.js';
import type { Problem } from './problem.js';

const post = (message: WorkerMessage<Standing, Standing>): void => parentPort?.postMessage(message);
const { problem, deadlineMs } = workerData as { problem: Problem; deadlineMs: number };
const incumbent = new Incumbent(problem, (progress) => post({ progress }));
await optimise(problem, incumbent, deadlineMs);
post({ result: incumbent.standing });
