/** The fields that users add before and after the core of a combined log's line, and which of them say who asked. */
import { isPresent } from '../formats/records.js';
import { mostly } from '../formats/value-kinds.js';
import { type AddressField, addressesIn, areAddresses, rankAddressFields } from './addresses.js';

/** A word, a quoted text or a list with commas, which may have a name before it. */
const FIELD = /(?:[\w-]+=)?(?:"[^"]*"|\S+(?:(?<=,) \S+)*)/g;
const NAME = /^[\w-]+=/;
const HOST = /^"?([a-z\d-]+\.)+[a-z]{2,}(:\d+)?"?$/i;
const FORWARDED_NAME = /^[\w-]*(forward|xff|real|client|connecting)[\w-]*=/i;

export interface Place {
  /** Before the request; the two that are usually the referer and the user agent; or after those. */
  part: 'head' | 'pair' | 'tail';
  index: number;
}

export type Fields = Record<Place['part'], readonly string[]>;

export interface FieldPlaces {
  /** Best first. */
  addresses: Place[];
  host?: Place;
}

export function splitFields(text: string): string[] {
  return text.match(FIELD) ?? [];
}

/** Without its name and its quotes. */
export function unquoted(field: string | undefined): string | undefined {
  const text = field?.includes('=') ? field.replace(NAME, '') : field;
  return text?.[0] === '"' ? text.slice(1, -1) : text;
}

/** A virtual host that leads the line. With no address after it, a name there is the client's. */
export function leadingHost([first, second]: readonly string[]): string | undefined {
  return second !== undefined && HOST.test(first) && addressesIn(second).length > 0 ? unquoted(first) : undefined;
}

export function findPlaces(lines: readonly Fields[]): FieldPlaces {
  const addresses: AddressField<Place>[] = [];
  let host: Place | undefined;
  for (const part of ['head', 'pair', 'tail'] as const) {
    const width = Math.max(part === 'tail' ? 1 : 0, ...lines.map((line) => line[part].length));
    for (let index = 0; index < Math.min(width, 40); index++) {
      const fields = lines.flatMap((line) => line[part][index] ?? []);
      const values = fields.map((field) => unquoted(field) ?? '').filter(isPresent);
      const isQuoted = fields.every((field) => field[0] === '"');
      const isNamed = fields.some((field) => FORWARDED_NAME.test(field));
      // nginx's stock format has X-Forwarded-For here, and a sample may have only dashes in it.
      const isStock = part === 'tail' && index === 0 && isQuoted;
      const isUpstream =
        part === 'tail' && !isNamed && (fields.some((field) => NAME.test(field)) || haveFixedPorts(values));
      const isAddress = areAddresses(values);
      if (values.length === 0 ? isStock || isNamed : isAddress && !isUpstream) {
        const seemsForwarded =
          isQuoted || isNamed || values.length < fields.length || (part === 'head' && addresses.length > 0);
        addresses.push({ key: { part, index }, values, seemsForwarded });
      } else if (part === 'tail' && mostly(values, (text) => HOST.test(text) && !text.includes(':'))) {
        host ??= { part, index };
      }
    }
  }
  return { addresses: rankAddressFields(addresses, lines.length), host };
}

/** A server listens on one port, and each client calls from another. */
function haveFixedPorts(values: readonly string[]): boolean {
  const ports = values.flatMap((text) => /(?:\.\d+|\]):(\d+)/.exec(text)?.[1] ?? []);
  return ports.length > 0 && new Set(ports).size <= Math.max(1, ports.length / 10);
}
