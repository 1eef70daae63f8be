/** Calls `tick` again and again, at the interval in milliseconds that it last returned, until the result is called. */
export function startTicker(tick: (nowMs: number) => number): () => void {
  let everyMs = 1;
  let isStopped = false;
  const run = (): void => {
    const nextMs = tick(performance.now());
    if (nextMs === everyMs || isStopped) return;
    clearInterval(timer);
    everyMs = nextMs;
    timer = setInterval(run, everyMs);
  };
  let timer = setInterval(run, everyMs);
  return () => {
    isStopped = true;
    clearInterval(timer);
  };
}
