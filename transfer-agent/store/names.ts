import { printable } from '../../base/format.js';

/** Holds what is still arriving in a folder, and is gone when nothing is. */
export const STAGING_NAME = '.edgeplan-staging';

const MAX_NAME_BYTES = 1024;
const MAX_SEGMENT_BYTES = 255;

/** Why `name` cannot name an object, if it cannot. Names are compared byte for byte and never normalised. */
export function nameProblem(name: string): string | undefined {
  if (Buffer.byteLength(name) > MAX_NAME_BYTES) return `it is longer than ${MAX_NAME_BYTES} bytes`;
  if (/[\0\p{Cs}]/u.test(name)) return 'it has a NUL or is not valid Unicode';
  if (process.platform === 'win32' && /[\\:]/.test(name)) return 'it has a backslash or a colon';
  const segments = name.split('/');
  if (segments.some((segment) => segment === '' || segment === '.' || segment === '..')) {
    return 'it must be a relative path with no empty, "." or ".." part';
  }
  if (segments.some((segment) => Buffer.byteLength(segment) > MAX_SEGMENT_BYTES)) {
    return `a part of it is longer than ${MAX_SEGMENT_BYTES} bytes`;
  }
  return segments[0].toLowerCase() === STAGING_NAME ? `${STAGING_NAME} is reserved` : undefined;
}

export function quoteName(name: string): string {
  return `"${printable(name.length > 200 ? `${name.slice(0, 200)}…` : name)}"`;
}

export function checkName(name: string): void {
  const problem = nameProblem(name);
  if (problem) throw new Error(`${quoteName(name)} cannot name an object: ${problem}.`);
}
