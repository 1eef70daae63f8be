/** Finds the client among the addresses of a line, and the fields of a log that hold them. */
import { isIP } from 'node:net';
import type { LogEntry } from '../formats/input.js';
import { isPresent } from '../formats/records.js';
import { mostly } from '../formats/value-kinds.js';

const PRIVATE =
  /^(?:(?:0|10|127|192\.168|169\.254|172\.(?:1[6-9]|2\d|3[01])|100\.(?:6[4-9]|[7-9]\d|1[01]\d|12[0-7]))\.|::1?$|f[cd]..:|fe80:)/i;
const BARE = /^(?:[\d.]+|[\da-f]*:[\da-f]*:[\da-f:]*)$/;
const SEPARATOR = /[\s,;|"{}()]+|%20|\\x20/;
/** A forwarded field gets this much benefit of the doubt: many proxies may serve few clients in a short sample. */
const FORWARDED_WEIGHT = 3;

export function isPrivate(address: string): boolean {
  return PRIVATE.test(address);
}

/** The value, if it has only the characters of one address. */
export function plainAddress(value: unknown): string | undefined {
  return typeof value === 'string' && BARE.test(value) ? value : undefined;
}

/** Those of a list as X-Forwarded-For or Forwarded writes it, without their ports and brackets. */
export function addressesIn(text: string): string[] {
  if (BARE.test(text)) return isIP(text) ? [text] : [];
  return text
    .split(SEPARATOR)
    .map((part) => part.replace(/^(for=|\+)|^\[|\](:\d+)?$|(?<=\.\d+):\d+$/gi, '').replace(/^::ffff:(?=\d+\.)/i, ''))
    .filter((part) => isIP(part) !== 0);
}

/**
 * The client is the first public address of these fields, since each proxy adds the address that it was called from to
 * the end of a list. With none, it is the first address, or else whatever the last field says.
 */
export function setClient(entry: LogEntry, fields: readonly unknown[]): void {
  let fallback: string | undefined;
  for (const field of fields) {
    if (typeof field !== 'string' || !isPresent(field)) continue;
    for (const address of addressesIn(field)) {
      if (isPrivate(address)) fallback ??= address;
      else if (entry.client === undefined) entry.client = address;
      else if (address !== entry.client) entry.proxy ??= address;
    }
  }
  const last = fields.at(-1);
  entry.client ??= fallback ?? (typeof last === 'string' && isPresent(last) ? last : undefined);
}

export interface AddressField<Key> {
  key: Key;
  /** From the sampled lines that have a value here. */
  values: readonly string[];
  /** Its place or its form is that of a forwarded address. */
  seemsForwarded: boolean;
}

/** Best first, for a log that does not say which field is which: proxies are few, and clients are many. */
export function rankAddressFields<Key>(fields: readonly AddressField<Key>[], lineCount: number): Key[] {
  const score = ({ values, seemsForwarded }: AddressField<Key>): number => {
    const distinct = new Set(values.flatMap((text) => addressesIn(text).find((one) => !isPrivate(one)) ?? [])).size;
    if (!seemsForwarded && !values.some((text) => text.includes(','))) return distinct;
    // The server's own address is the same on every line. It wins only where the other field has one or two.
    if (distinct === 1 && values.length === lineCount) return FORWARDED_WEIGHT - 0.5;
    return FORWARDED_WEIGHT * Math.max(1, distinct) + 0.5;
  };
  return fields
    .map((field) => ({ key: field.key, score: score(field) }))
    .sort((a, b) => b.score - a.score)
    .map(({ key }) => key);
}

export function areAddresses(values: readonly unknown[]): boolean {
  // A user agent's version may look like an address, but does not start the field.
  return mostly(values, (text) => addressesIn(text.replace(/^unknown, ?/, '').split(/[, ]/, 1)[0]).length > 0);
}
