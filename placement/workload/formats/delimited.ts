/** CSV and its kin, split into cells. */
import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { CsvError, type Options, parse } from 'csv-parse';
import { parse as parseText } from 'csv-parse/sync';
import { MiB } from '../../../base/units.js';
import { lineError, type Source } from './source.js';

export const DELIMITERS = [',', '\t', ';', '|'];

function options(delimiter: string): Options {
  return {
    delimiter,
    record_delimiter: '\n',
    trim: true,
    relax_quotes: true,
    relax_column_count: true,
    max_record_size: MiB,
  };
}

/** On short lines, this is faster than `split`. */
function splitPlain(text: string, delimiter: string): string[] {
  const cells: string[] = [];
  let start = 0;
  for (let end = text.indexOf(delimiter); end >= 0; end = text.indexOf(delimiter, start)) {
    cells.push(text.slice(start, end).trim());
    start = end + 1;
  }
  cells.push(text.slice(start).trim());
  return cells;
}

/** One line's cells, or none where its quotes do not close. */
export function splitLine(text: string, delimiter: string): string[] {
  if (!text.includes('"')) return splitPlain(text, delimiter);
  try {
    return parseText(text, options(delimiter))[0] ?? [];
  } catch {
    return [];
  }
}

/** Visits each record from `firstLine` on that has anything in it. Lines before that are not parsed. */
export async function forEachRecord(
  source: Source,
  delimiter: string,
  firstLine: number,
  visit: (cells: string[], line: number) => void,
): Promise<void> {
  let line = 1;
  const take = (cells: string[]): void => {
    if (cells.some((cell) => cell !== '')) visit(cells, line);
    line++;
  };

  /** Splitting is several times as fast as the parser, which is therefore given the text from the first quote on. */
  async function* fromFirstQuote(): AsyncGenerator<string> {
    let rest: string | undefined = '';
    for await (const chunk of source.chunks) {
      if (rest === undefined) {
        yield chunk;
        continue;
      }
      const lines: string[] = (rest + chunk).split('\n');
      let at = 0;
      for (; at < lines.length - 1 && (line < firstLine || !lines[at].includes('"')); at++) {
        take(line < firstLine ? [] : splitPlain(lines[at], delimiter));
      }
      rest = at === lines.length - 1 && lines[at].length <= MiB ? lines[at] : undefined;
      if (rest === undefined) yield lines.slice(at).join('\n');
    }
    if (rest) yield rest;
  }

  const sink = new Writable({
    objectMode: true,
    write(cells: string[], _encoding, done) {
      try {
        take(cells);
        for (const cell of cells) if (cell.includes('\n')) line += cell.split('\n').length - 1;
      } catch (error) {
        return done(error as Error);
      }
      done();
    },
  });
  const parser = parse(options(delimiter));
  await pipeline(Readable.from(fromFirstQuote()), parser, sink).catch((error: unknown) => {
    if (!(error instanceof CsvError)) throw error;
    const problem = error.code === 'CSV_MAX_RECORD_SIZE' ? 'is over 1 MiB, or has' : 'has';
    throw lineError(source, line, `this row ${problem} a quote (") out of place. Inside quotes, write a quote twice.`);
  });
}
