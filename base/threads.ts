/** Calls the methods of one object on several threads, each of which has its own copy of it. */

import { parentPort, Worker } from 'node:worker_threads';

type Methods<Api> = { [Name in keyof Api]: (...args: never[]) => unknown };
type Call<Api extends Methods<Api>> = <Name extends keyof Api>(
  name: Name,
  ...args: Parameters<Api[Name]>
) => Promise<Awaited<ReturnType<Api[Name]>>>;

export interface Threads<Api extends Methods<Api>, Input = never> {
  /** Has each thread make its object anew from this, before its next call. No call may be under way. */
  use(input: Input): void;
  /** Runs on the first thread, in order: for methods that keep something from one call to the next. */
  first: Call<Api>;
  /** Runs on whichever is free: for methods whose result depends on their arguments alone. */
  any: Call<Api>;
}

interface Job {
  name: PropertyKey;
  args: unknown[];
  isForFirst: boolean;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

function callOn(api: object, { name, args }: Pick<Job, 'name' | 'args'>): unknown {
  return Reflect.apply(Reflect.get(api, name), api, args);
}

/** For a thread's script. */
export function serve<Input>(make: (input: Input) => object): void {
  let api: object = {};
  parentPort?.on('message', async (message: Job | { input: Input }) => {
    if ('input' in message) api = make(message.input);
    else parentPort?.postMessage(await callOn(api, message));
  });
}

export function onThisThread<Api extends Methods<Api>, Input>(make: (input: Input) => Api): Threads<Api, Input> {
  let api: object = {};
  const call = (async (name: PropertyKey, ...args: unknown[]) => callOn(api, { name, args })) as Call<Api>;
  const use = (input: Input): void => {
    api = make(input);
  };
  return { use, first: call, any: call };
}

/**
 * `count.first` threads start at once, and up to `count.most` as there is work for them. The signal ends them in the middle
 * of a call too.
 */
export function startThreads<Api extends Methods<Api>, Input>(
  script: string,
  count: { first: number; most: number },
  signal?: AbortSignal,
): Threads<Api, Input> & { close(): Promise<void> } {
  signal?.throwIfAborted();
  let latest: { input: Input } | undefined;
  const threads: { worker: Worker; job?: Job; knows?: typeof latest }[] = [];
  const waiting: Job[] = [];
  let failure: { error: unknown } | undefined;

  const fail = (error: unknown): void => {
    failure ??= { error };
    for (const job of [...waiting.splice(0), ...threads.map((thread) => thread.job)]) job?.reject(failure.error);
  };
  const start = (): void => {
    // The parent's flags may load a TypeScript hook or an inspector, which a thread has no use for.
    const thread: (typeof threads)[0] = { worker: new Worker(script, { execArgv: [] }) };
    threads.push(thread);
    thread.worker.on('error', fail);
    thread.worker.on('exit', (code) => fail(new Error(`A thread stopped with code ${code} and no result.`)));
    thread.worker.on('message', (result) => {
      thread.job?.resolve(result);
      thread.job = undefined;
      // The caller may have more for the first thread, which should not take other work just before that.
      setImmediate(handOut);
    });
  };
  const handOut = (): void => {
    for (let index = 0; index < count.most && waiting.length > 0 && !failure; index++) {
      const own = index === 0 ? waiting.findIndex(({ isForFirst }) => isForFirst) : -1;
      const next = own >= 0 ? own : waiting.findIndex(({ isForFirst }) => !isForFirst);
      if (next < 0 || threads[index]?.job) continue;
      if (!threads[index]) start();
      const [job] = waiting.splice(next, 1);
      const thread = threads[index];
      if (thread.knows !== latest) thread.worker.postMessage(latest);
      thread.worker.postMessage({ name: job.name, args: job.args });
      [thread.job, thread.knows] = [job, latest];
    }
  };
  const caller = (isForFirst: boolean): Call<Api> =>
    ((name: PropertyKey, ...args: unknown[]) => {
      const result = new Promise((resolve, reject) => waiting.push({ name, args, isForFirst, resolve, reject }));
      // One failure fails every call, and the caller need not wait for them all.
      result.catch(() => {});
      if (failure) fail(failure.error);
      setImmediate(handOut);
      return result;
    }) as Call<Api>;

  const abort = (): void => fail(signal?.reason);
  signal?.addEventListener('abort', abort);
  while (threads.length < count.first) start();
  return {
    use(input) {
      latest = { input };
    },
    first: caller(true),
    any: caller(false),
    async close() {
      signal?.removeEventListener('abort', abort);
      await Promise.all(threads.map(({ worker }) => worker.terminate()));
    },
  };
}
