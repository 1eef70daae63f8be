import type { ByteRange } from '../../transfer-agent/store/store.js';
import { lengthOf } from './body.js';

/** Each range of a routed object costs a request to its holder. zsync asks for 20 at a time. */
const MAX_RANGES = 200;

/** The ranges to send (RFC 9110 §14). `whole` means that the header is ignored. */
export function parseRanges(header: string, sizeBytes: number): ByteRange[] | 'whole' | 'unsatisfiable' {
  if (!/^bytes=./i.test(header)) return 'whole';
  const ranges: ByteRange[] = [];
  for (const spec of header.slice('bytes='.length).split(',')) {
    const [, first, last] = /^(\d*) *- *(\d*)$/.exec(spec.trim()) ?? [];
    if (!first && !last) return 'unsatisfiable';
    const start = first ? Number(first) : Math.max(0, sizeBytes - Number(last));
    const end = first && last ? Math.min(Number(last), sizeBytes - 1) : sizeBytes - 1;
    if (start <= end) ranges.push({ start, end });
    // Players open with `bytes=0-`, and an empty object is no error.
    else if (start === 0) return 'whole';
  }
  if (ranges.length === 0) return 'unsatisfiable';
  const totalBytes = ranges.reduce((sum, range) => sum + lengthOf(range), 0);
  return ranges.length > MAX_RANGES || totalBytes > sizeBytes ? 'whole' : ranges;
}

export function contentRange(range: ByteRange, sizeBytes: number): string {
  return `bytes ${range.start}-${range.end}/${sizeBytes}`;
}
