import { printable } from '../../base/format.js';

/** One line for the operator, on standard error. Requests go to the access log instead. */
export function log(message: string): void {
  process.stderr.write(`${new Date().toISOString()} ${printable(message)}\n`);
}

const SPARING_MS = 1000;
let quietUntilMs = 0;

/** For what every request might report: at most a line a second. */
export function logSparingly(message: string): void {
  if (Date.now() < quietUntilMs) return;
  quietUntilMs = Date.now() + SPARING_MS;
  log(message);
}
