import type { Socket } from 'node:net';

/** By lower-case name. The values of a repeated field are joined with commas. */
export type RequestHeaders = ReadonlyMap<string, string>;

/** A client's request, in the same form for HTTP/1 and HTTP/2. */
export interface Request {
  method: string;
  /** The request target, in ASCII. */
  url: string;
  /** With no pseudo-headers: HTTP/2's `:authority` is `host`. */
  headers: RequestHeaders;
  /** The connection that it came on. */
  socket: Socket;
}

const NOT_ASCII = /[\x80-\xff]/g;

/** Takes what Node.js has parsed: Latin-1 text, and `rawHeaders` with names and values in turn. */
export function requestOf(method: string, target: string, rawHeaders: string[], socket: Socket): Request {
  const headers = new Map<string, string>();
  let authority: string | undefined;
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const [name, value] = [rawHeaders[index].toLowerCase(), rawHeaders[index + 1]];
    if (name === ':authority') authority = value;
    else if (!name.startsWith(':')) headers.set(name, headers.has(name) ? `${headers.get(name)}, ${value}` : value);
  }
  if (authority !== undefined) headers.set('host', authority);
  const url = target.replace(NOT_ASCII, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  return { method, url, headers, socket };
}

export function hasBody({ headers }: Request): boolean {
  return Number(headers.get('content-length')) > 0 || headers.has('transfer-encoding');
}
