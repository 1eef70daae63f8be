/** Finds a file that repeats an earlier one, whatever its name and compression: wholly, or as far as the earlier goes. */
import { hashText } from './checks/hash.js';
import { type Source, sourcesOf } from './formats/source.js';

/** Files that start alike for this long are compared. So a shorter file is only ever a whole copy. */
const START_LENGTH = 1024;

/** The file on disk, and the name that the source has, which differs for a file in an archive. */
export interface Location {
  onDisk: string;
  file: string;
}

export interface Copy {
  of: string;
  /** How many of the later file's first lines the earlier one has. */
  lines: number | 'all';
  isSame: boolean;
}

export class Copies {
  private readonly byStart = new Map<string, Location>();

  /** Opens both files again, so neither may be a pipe. */
  async find(location: Location, { head }: Source): Promise<Copy | undefined> {
    const start = head.slice(0, START_LENGTH);
    const key = `${hashText(start)} ${hashText(start.slice(start.length / 2))}`;
    const earlier = this.byStart.get(key);
    const copy = earlier && (await compare(earlier, location));
    if (copy?.lines !== 'all') this.byStart.set(key, location);
    return copy;
  }
}

async function compare(earlier: Location, later: Location): Promise<Copy | undefined> {
  const streams = [textOf(earlier), textOf(later)];
  const texts = ['', ''];
  let lines = 0;
  try {
    for (;;) {
      for (const [side, stream] of streams.entries()) texts[side] ||= (await stream.next()).value ?? '';
      const [old, recent] = texts;
      if (old === '' || recent === '')
        return { of: earlier.file, lines: recent === '' ? 'all' : lines, isSame: old === recent };
      const length = Math.min(old.length, recent.length);
      const shared = old.slice(0, length);
      if (shared !== recent.slice(0, length)) return undefined;
      lines += shared.split('\n').length - 1;
      [texts[0], texts[1]] = [old.slice(length), recent.slice(length)];
    }
  } finally {
    for (const stream of streams) await stream.return(undefined);
  }
}

/** No chunk is empty. */
async function* textOf({ onDisk, file }: Location): AsyncGenerator<string, undefined> {
  for await (const source of sourcesOf(onDisk)) {
    if (source.file !== file) continue;
    for await (const chunk of source.chunks) if (chunk !== '') yield chunk;
    return;
  }
}
