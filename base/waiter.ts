/** Lets async code wait for a condition that callbacks change. */
export class Waiter {
  private sleepers: (() => void)[] = [];
  private failure?: Error;

  /** Rejects, even where the condition holds, once `fail` has been called. */
  async until(condition: () => boolean): Promise<void> {
    while (!this.failure && !condition()) await new Promise<void>((resolve) => this.sleepers.push(resolve));
    if (this.failure) throw this.failure;
  }

  notify(): void {
    if (this.sleepers.length === 0) return;
    const { sleepers } = this;
    this.sleepers = [];
    for (const wake of sleepers) wake();
  }

  fail(error: Error): void {
    this.failure ??= error;
    this.notify();
  }
}
