/** From the ways a path is written to an object's path. */
import { unescape as percentDecode } from 'node:querystring';
import type { Spelling } from './input.js';

const SCHEME_AND_HOST = /^[a-z][a-z0-9]*:\/\/[^/?#]*/i;
const INDEX_PAGE = 'index.html';
/** In characters. Buckets allow 1,024 bytes, and Linux 4,096. */
export const PATH_LIMIT = 4096;
export const OVER_PATH_LIMIT = 'over 4,096 characters, the limit for a path';

/** A path that a person wrote, without its leading `/`, `./` or `s3://bucket/`, and with Windows separators turned. */
export function typedPath(text: string): string {
  if (!/^[./]|[:\\]/.test(text)) return text;
  if (/^https?:\/\//i.test(text)) return decodePath(urlPath(text));
  const path = text.includes('\\') && !text.includes('/') ? text.replaceAll('\\', '/') : text;
  return path.replace(SCHEME_AND_HOST, '').replace(/^(\.?\/)+/, '');
}

/** The likeliest object for a path in a demand file. */
export function objectPath(text: string, spelling: Spelling): string {
  if (spelling === 'exact') return withIndexPage(text);
  if (spelling === 'typed') return withIndexPage(typedPath(text));
  const decoded = decodePath(urlPath(text));
  return withIndexPage(spelling === 'url-twice' ? decodePath(decoded) : decoded);
}

/** The other objects that it may mean, likeliest first. S3 takes `+` for a space. */
export function otherPaths(text: string, spelling: Spelling): string[] {
  if (spelling === 'exact') return [];
  const encoded = urlPath(text);
  const once = decodePath(encoded);
  const spaced = decodePath(encoded.replaceAll('+', ' '));
  return [once, decodePath(once), spaced, decodePath(spaced), encoded, once.replace(/\/{2,}/g, '/')].map(withIndexPage);
}

/** A query does not count: a signed URL's may be long. */
export function isTooLong(path: string): boolean {
  return path.length > PATH_LIMIT && !path.slice(0, PATH_LIMIT + 1).includes('?');
}

/** The host of a whole URL. */
export function hostOf(url: string): string | undefined {
  if (!url.startsWith('http')) return undefined;
  const start = url.indexOf('://') + 3;
  const end = url.indexOf('/', start);
  return start === 7 || start === 8 ? url.slice(start, end < 0 ? url.length : end) : undefined;
}

export function decodePath(path: string): string {
  return path.includes('%') ? percentDecode(path) : path;
}

/** Without scheme, host, leading slashes, query and fragment. */
function urlPath(url: string): string {
  const path = url.startsWith('/') ? url : url.replace(SCHEME_AND_HOST, '');
  let start = 0;
  while (path[start] === '/') start++;
  const end = path.search(/[?#]/);
  return path.slice(start, end < 0 ? path.length : end);
}

function withIndexPage(path: string): string {
  return path === '' || path.endsWith('/') ? path + INDEX_PAGE : path;
}
