/** A file as a stream of text, whatever its compression, encoding and line ends. */
import { StringDecoder } from 'node:string_decoder';
import { UserError } from '../../../base/errors.js';
import { printable } from '../../../base/format.js';
import { displayPath, encodingOf } from '../../../base/text-file.js';
import { MiB } from '../../../base/units.js';
import { peek } from './peek.js';
import { type Content, contentsOf } from './unpack.js';

/** Long enough to reach past the lines that a server prints as it starts. */
const HEAD_LENGTH = MiB;
const LINE_LIMIT = MiB;
const REPLACEMENT = '\uFFFD';

export interface Source {
  file: string;
  /** The start of the text, by which its format is told. */
  head: string;
  /** All of the text, with `\n` line ends. It can be read once. */
  chunks: AsyncIterable<string>;
  /** Whether bytes that are not UTF-8 have been met. They read as U+FFFD. */
  misencoded: boolean;
  /** Where the file is Parquet. Its text then has a character for each byte. */
  parquet?: { isOnDisk: boolean };
}

/** The file, or each file in it if it is an archive. Each must be read before the next is asked for. */
export async function* sourcesOf(file: string): AsyncGenerator<Source> {
  for await (const content of contentsOf(file)) {
    const state = { misencoded: false };
    const isParquet = content.start.toString('latin1', 0, 5) === 'PAR1\x15';
    const [start, chunks] = await peek(isParquet ? readBytes(content) : readText(content, state), HEAD_LENGTH);
    const parquet = isParquet ? { isOnDisk: content.isPlain } : undefined;
    yield Object.assign(state, { file: content.file, head: start.join(''), chunks, parquet });
  }
}

/** An error at a line of a file. */
export function lineError({ file }: Source, line: number, message: string): UserError {
  return new UserError(printable(`${displayPath(file)}:${line}: ${message}`));
}

/** Stops at a name that a legacy code page has garbled: which code page it was cannot be told from the bytes. */
export function checkEncoding(source: Source, line: number, text: string): void {
  if (!source.misencoded || !text.includes(REPLACEMENT)) return;
  throw lineError(
    source,
    line,
    `the encoding of "${text}" is not UTF-8. Save the file as UTF-8 (in Excel, CSV UTF-8).`,
  );
}

/** Visits each line that is not blank. */
export async function forEachLine(
  source: Source,
  visit: (text: string, line: number) => void,
  limit = LINE_LIMIT,
): Promise<void> {
  let rest = '';
  let line = 0;
  const take = (text: string): void => {
    line++;
    if (text.charCodeAt(0) > 32 || text.trim() !== '') visit(text, line);
  };
  for await (const chunk of source.chunks) {
    const lines = chunk.split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? '';
    for (const text of lines) take(text);
    if (rest.length > limit) {
      throw lineError(source, line + 1, `this line is over ${limit / MiB} MiB, the limit for a line.`);
    }
  }
  take(rest);
}

/** A copy of a piece of a line. V8 would otherwise keep the whole chunk alive for as long as the piece is. */
export function detach(text: string): string {
  return text.length < 13 ? text : Buffer.from(text).toString();
}

async function* readBytes({ bytes }: Content): AsyncGenerator<string> {
  for await (const chunk of bytes) yield chunk.toString('latin1');
}

async function* readText({ file, start, bytes }: Content, state: Pick<Source, 'misencoded'>): AsyncGenerator<string> {
  // A log that was emptied under its writer (logrotate's copytruncate), or cut by a crash, has a run of zero bytes.
  const encoding = encodingOf(file, Buffer.from(start.toString('latin1').replace(/\0{16,}/, ''), 'latin1'));
  const utf8 = new StringDecoder();
  const utf16 = encoding === 'utf-8' ? undefined : new TextDecoder(encoding);
  let afterReturn = false;
  for await (const chunk of bytes) {
    let text = utf16 ? utf16.decode(chunk, { stream: true }) : utf8.write(chunk);
    if (!utf16 && text.includes(REPLACEMENT) && !chunk.includes(REPLACEMENT)) state.misencoded = true;
    if (afterReturn && text.startsWith('\n')) text = text.slice(1);
    afterReturn = text.endsWith('\r');
    if (text.includes('\r')) text = text.replace(/\r\n?/g, '\n');
    if (text.includes('\0')) text = text.replace(/\0+/g, '');
    // Joined files have a byte-order mark at each seam, and DOS tools end a file with Ctrl-Z.
    yield text.replaceAll('\uFEFF', '').replaceAll('\x1a', '');
  }
  if (utf8.end() !== '') {
    state.misencoded = true;
    yield REPLACEMENT;
  }
}
