import { Worker } from 'node:worker_threads';

export type WorkerMessage<Result, Progress> = { result: Result } | { progress: Progress };

interface WorkerOptions<Progress> {
  onProgress?: (progress: Progress) => void;
  /** Ends the worker at once, in the middle of a solve too. */
  signal?: AbortSignal;
}

/** Runs a compiled script on `workerData` until it posts its result, leaving this thread free for signals and output. */
export function inWorker<Result, Progress = never>(
  script: string,
  workerData: unknown,
  { onProgress, signal }: WorkerOptions<Progress> = {},
): Promise<Result> {
  signal?.throwIfAborted();
  // The parent's flags may load a TypeScript hook or an inspector, which the worker has no use for.
  const worker = new Worker(script, { workerData, execArgv: [] });
  let abort = (): void => {};
  return new Promise<Result>((resolve, reject) => {
    abort = () => reject(signal?.reason);
    signal?.addEventListener('abort', abort);
    worker.on('message', (message: WorkerMessage<Result, Progress>) => {
      if ('result' in message) resolve(message.result);
      else onProgress?.(message.progress);
    });
    worker.on('error', reject);
    worker.on('exit', (code) => reject(new Error(`The solver stopped with code ${code} and no result.`)));
  }).finally(() => {
    signal?.removeEventListener('abort', abort);
    return worker.terminate();
  });
}
