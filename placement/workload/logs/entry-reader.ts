/** Reads a request from a record or a row, given the names that its fields have there. */
import type { LogEntry, LogLine } from '../formats/input.js';
import { toNumber } from '../formats/numbers.js';
import { isPresent } from '../formats/records.js';
import { parseTime } from '../formats/times.js';
import { plainAddress, setClient } from './addresses.js';
import type { Dialect, Field } from './dialects.js';

/** Gives the reader of a named field, or undefined where the log has no such field. */
export type Access<Item> = (name: string) => Read<Item> | undefined;
type Read<Item> = (item: Item) => unknown;

export const MISFIT = 'It does not have the form of the other lines.';

export function entryReader<Item>(dialect: Dialect, access: Access<Item>): (item: Item) => LogLine {
  const { names, omitsZero, mayLackPath } = dialect;
  const readersOf = (name: Field): Read<Item>[] => (names[name] ?? []).flatMap((choice) => access(choice) ?? []);
  const field = (name: Field): Read<Item> | undefined => firstPresent(readersOf(name));
  const [path, request, method, operation] = [field('path'), field('request'), field('method'), field('operation')];
  const [status, bytes, size, length] = [field('status'), field('bytes'), field('size'), field('length')];
  const [date, time, country, edge] = [field('date'), field('time'), field('country'), field('edge')];
  const [host, agent, id] = [field('host'), field('agent'), field('id')];
  const [rawStatus] = readersOf('status');
  const addresses = [...readersOf('forwarded'), ...readersOf('client')];
  const subrequests = Object.entries(dialect.subrequests ?? {}).flatMap(([name, value]) => {
    const read = access(name);
    return read ? [(item: Item): boolean => isPresent(read(item)) && value.test(String(read(item)))] : [];
  });

  return (item) => {
    // A request that got no answer has a dash for its status.
    const writtenStatus = status?.(item) ?? (omitsZero || rawStatus?.(item) === '-' ? 0 : undefined);
    const code = toNumber(writtenStatus);
    if (!Number.isInteger(code)) return wrong('status', writtenStatus);
    const sent = toNumber(bytes?.(item) ?? 0);
    if (!Number.isSafeInteger(sent) || sent < 0) return wrong('number of bytes', bytes?.(item));
    const when = time?.(item);
    const timeMs = parseTime(typeof when === 'string' && when[2] === ':' ? `${date?.(item)} ${when}` : when);
    if (when !== undefined && Number.isNaN(timeMs)) return wrong('time', `${date?.(item) ?? ''} ${when}`.trim());

    const requestText = textOf(request?.(item));
    const asked = requestText === undefined ? operation && splitOperation(operation(item)) : splitRequest(requestText);
    const written = textOf(path?.(item));
    const entry = newEntry(upperCase(textOf(method?.(item))) ?? asked?.method ?? 'GET', code, sent, timeMs);
    entry.path = asked === NO_OBJECT ? undefined : (written ?? asked?.path);
    if (entry.path === undefined && code >= 200 && code < 300 && !mayLackPath) return wrong('path', undefined);
    entry.country = textOf(country?.(item));
    entry.edge = textOf(edge?.(item));
    entry.host = textOf(host?.(item));
    entry.agent = textOf(agent?.(item));
    entry.id = textOf(id?.(item));
    const stated = size?.(item) ?? (code === 200 ? length?.(item) : undefined);
    if (stated !== undefined) entry.sizeBytes = toNumber(stated) || undefined;
    for (const isSubrequest of subrequests) entry.isSubrequest ||= isSubrequest(item);

    if (addresses.length === 1) entry.client = plainAddress(addresses[0](item));
    if (entry.client === undefined)
      setClient(
        entry,
        addresses.map((read) => read(item)),
      );
    return entry;
  };
}

/** With every field, so that all entries have one shape, which V8 reads faster. */
export function newEntry(method: string, status: number, bytes: number, timeMs: number): LogEntry {
  return {
    method,
    status,
    bytes,
    timeMs,
    path: undefined,
    country: undefined,
    client: undefined,
    edge: undefined,
    sizeBytes: undefined,
    host: undefined,
    agent: undefined,
    proxy: undefined,
    id: undefined,
    isSubrequest: false,
  };
}

export function wrong(field: string, value: unknown): string {
  if (value === undefined) return `It has no ${field}.`;
  return `Its ${field}, "${typeof value === 'object' ? '{…}' : String(value).slice(0, 60)}", cannot be read.`;
}

interface Asked {
  method?: string;
  path?: string;
}

/** `GET /path HTTP/1.1`, or a path alone. */
export function splitRequest(request: string): Asked {
  if (request[0] === '/') return { method: undefined, path: unescaped(request) };
  // Athena leaves the quotes on S3's request line.
  if (request[0] === '"' && request.length > 2) return splitRequest(request.replaceAll('"', ''));
  const start = request.indexOf(' ');
  if (start < 0) return { method: request, path: undefined };
  const usualEnd = request.length - ' HTTP/1.1'.length;
  const end = request.startsWith(' HTTP/', usualEnd) ? usualEnd : request.lastIndexOf(' HTTP/');
  return { method: request.slice(0, start), path: unescaped(request.slice(start + 1, end > start ? end : undefined)) };
}

/** Apache and nginx write a byte outside ASCII as `\xHH`. */
export function unescaped(path: string): string {
  if (!path.includes('\\')) return path;
  return path.replace(/\\(?:x([\da-f]{2})|(["\\/]))/gi, (_, hex?: string, plain?: string) => plain ?? `%${hex}`);
}

const OBJECT_GET: Asked = { method: 'GET', path: undefined };
const NO_OBJECT: Asked = { method: 'GET', path: undefined };

/** S3's `REST.GET.OBJECT`. `REST.GET.ACL` has a key too, but does not fetch the object. */
function splitOperation(operation: unknown): Asked {
  if (operation === 'REST.GET.OBJECT') return OBJECT_GET;
  const [, method = '', resource] = String(operation).split('.');
  return method === 'GET' && resource !== 'OBJECT' ? NO_OBJECT : { method, path: undefined };
}

function firstPresent<Item>(readers: readonly Read<Item>[]): Read<Item> | undefined {
  if (readers.length === 0) return undefined;
  return (item) => {
    for (let at = 0; at < readers.length; at++) {
      const value = readers[at](item);
      if (isPresent(value)) return value;
    }
    return undefined;
  };
}

function upperCase(method: string | undefined): string | undefined {
  return method === 'GET' ? 'GET' : method?.toUpperCase();
}

function textOf(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}
