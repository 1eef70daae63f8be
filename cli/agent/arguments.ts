import { UserError } from '../../base/errors.js';
import { printable } from '../../base/format.js';
import type { Endpoint } from '../../transfer-agent/native/sockets.js';

const PREFIXES: Record<string, number> = { '': 1, k: 1e3, m: 1e6, g: 1e9 };
const MIN_BITS_PER_SECOND = 64_000;

/** `host:port`, or `[::1]:port`. Port 0 makes sense only for listening. */
export function parseEndpoint(text: string, leastPort: 0 | 1): Endpoint {
  const [, bracketed, plain, digits] = /^(?:\[([^\]\s]+)\]|([^:[\]\s]+)):(\d{1,5})$/.exec(text) ?? [];
  const port = Number(digits);
  if (!(port >= leastPort && port <= 65_535)) {
    throw new UserError(`"${printable(text)}" is not HOST:PORT. Write it like 192.0.2.7:7400 or [2001:db8::7]:7400.`);
  }
  return { host: bracketed ?? plain, port };
}

/** Bits a second. The unit is required, and `MB` is refused, because a cap that is eight times off costs money. */
export function parseRate(text: string): number {
  const [, amount, prefix = ''] = /^(\d+(?:\.\d+)?) ?([kmg]?)(?:bit(?:\/s)?|bps)$/i.exec(text) ?? [];
  const bitsPerSecond = /Bps$/.test(text) ? Number.NaN : Number(amount) * PREFIXES[prefix.toLowerCase()];
  if (!(bitsPerSecond >= MIN_BITS_PER_SECOND)) {
    throw new UserError(
      `--rate "${printable(text)}" is not a rate of 64kbit or more. Write it like 900mbit or 2.5gbit.`,
    );
  }
  return bitsPerSecond;
}
