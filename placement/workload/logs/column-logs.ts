/** Logs in columns: the W3C format of CloudFront and IIS, and any dialect under a header row, as Athena exports it. */
import { DELIMITERS, forEachRecord, splitLine } from '../formats/delimited.js';
import type { LogLine } from '../formats/input.js';
import { SAMPLE_RECORDS, sampleOfRows } from '../formats/records.js';
import { listNames } from '../formats/refusal.js';
import { forEachLine, lineError, type Source } from '../formats/source.js';
import { TITLE_LINES } from '../formats/table.js';
import { CLOUDFRONT, type Dialect, W3C } from './dialects.js';
import { entryReader } from './entry-reader.js';
import type { DetectedLog } from './line-logs.js';
import { lacking, type Match, matchFields, withNames } from './match-fields.js';
import type { LogOptions } from './options.js';

const FIELDS = '#Fields:';
/** How a legacy log starts, for one whose header was filtered out. */
const LEGACY_FIELDS = 'date time x-edge-location sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status'.split(' ');
const LEGACY_LINE = /^\d{4}-\d\d-\d\d\t\d\d:\d\d:\d\d\t[A-Z]{3}[\w-]*\t\d+\t/;
const NAME = /^[^\d/\s][^/]{0,80}$|^$/;

/** Joined files repeat the header, and its fields may change from one to the next. */
export function detectW3cLog(source: Source, lines: readonly string[], options: LogOptions): DetectedLog | undefined {
  const header = lines.find((text) => text.startsWith(FIELDS));
  const hasHeaderRow = lines[0].includes('cs-uri-stem');
  if (header === undefined && (hasHeaderRow || !lines.some((text) => LEGACY_LINE.test(text)))) return undefined;
  const firstNames = header === undefined ? LEGACY_FIELDS : namesOf(header);
  const isCloudFront =
    firstNames.some((name) => /^x-(edge|host-header)/.test(name)) ||
    (lines.some((text) => text.includes('\t')) && firstNames.includes('cs-uri-stem'));
  const known = isCloudFront ? CLOUDFRONT : W3C;
  const declaredIn = (names: readonly string[]): Dialect['names'] | undefined =>
    options.fieldMaps.find((map) => Object.values(map).every(([name]) => names.includes(name)));

  const readerOf = (names: readonly string[], line: number): ((text: string) => LogLine) => {
    const dialect = withNames({ ...known, names: { ...known.names, ...declaredIn(names) } }, names);
    const [missing] = lacking(dialect);
    if (missing) {
      const problem = `this log has no ${known.names[missing]?.[0]} field, only ${listNames(names)}`;
      throw lineError(
        source,
        line,
        `${problem}. Add it to the fields that are logged, or name another in traffic.logFormat.`,
      );
    }
    const [readEntry, isRead] = columnReader(dialect, names);
    let other: string | undefined;
    return (text) => {
      // A spreadsheet may have saved the file with its own delimiter.
      const isTabbed = text.includes('\t');
      if (!isTabbed) other ??= [...' ,;|'].find((delimiter) => text.split(delimiter).length >= names.length);
      const delimiter = isTabbed ? '\t' : (other ?? ' ');
      const isQuoted = delimiter !== '\t' && text.includes(`${delimiter}"`);
      return readEntry((isQuoted && splitQuoted(text, delimiter)) || cut(text, delimiter, isRead));
    };
  };
  return {
    kind: 'log',
    format: isCloudFront ? 'cloudfront' : W3C.format,
    spelling: known.spelling,
    isDeclared: declaredIn(firstNames) !== undefined,
    read(visit) {
      let readEntry: ((text: string) => LogLine) | undefined;
      return forEachLine(source, (text, line) => {
        if (text.startsWith(FIELDS)) readEntry = readerOf(namesOf(text), line);
        else if (text[0] !== '#') {
          readEntry ??= readerOf(firstNames, line);
          visit(readEntry(text), line);
        }
      });
    },
  };
}

export function detectHeadedLog(source: Source, options: LogOptions): DetectedLog | undefined {
  const lines = source.head.split('\n', TITLE_LINES + SAMPLE_RECORDS);
  for (const delimiter of [...DELIMITERS, ' ']) {
    const rows = (from: number, to?: number): string[][] =>
      lines.slice(from, to).map((text) => splitLine(text, delimiter));
    for (const [index, names] of rows(0, TITLE_LINES).entries()) {
      if (names.length < 3 || !names.every((name) => NAME.test(name))) continue;
      const body = rows(index + 1);
      // A title is not as wide as the rows under it.
      if (index > 0 && !body.slice(0, 5).some((cells) => cells.length === names.length)) continue;
      const match = matchFields(source, sampleOfRows(names, body), options.fieldMaps);
      if (match) return headedLog(source, match, names, delimiter, index + 1);
    }
  }
  return undefined;
}

function headedLog(source: Source, match: Match, names: string[], delimiter: string, headerLine: number): DetectedLog {
  const { format, spelling, isDeclared, notes } = match;
  const [readEntry] = columnReader(match, names);
  return {
    kind: 'log',
    format,
    spelling,
    isDeclared,
    notes,
    read(visit) {
      const take = (cells: string[], line: number): void => {
        const isHeader = cells[0].trim() === names[0] && cells[1]?.trim() === names[1];
        if (line > headerLine && !isHeader) visit(readEntry(cells), line);
      };
      const isQuoted = /^"|[,;]"/m.test(source.head) || (format !== CLOUDFRONT.format && /[,;|]/.test(delimiter));
      if (delimiter !== ' ' && isQuoted) return forEachRecord(source, delimiter, headerLine, take);
      return forEachLine(source, (text, line) =>
        take((delimiter === ' ' && splitQuoted(text, ' ')) || text.split(delimiter), line),
      );
    },
  };
}

function namesOf(header: string): string[] {
  return header.slice(FIELDS.length).match(/[^\s,;|]+/g) ?? [];
}

/** Also gives, up to the last column that it reads, whether it reads each. */
function columnReader(dialect: Dialect, names: readonly string[]): [(cells: readonly string[]) => LogLine, boolean[]] {
  const columns: number[] = [];
  const readEntry = entryReader<readonly string[]>(dialect, (name) => {
    const column = names.indexOf(name);
    if (column < 0) return undefined;
    columns.push(column);
    return (cells) => cells[column];
  });
  return [readEntry, Array.from({ length: Math.max(...columns) + 1 }, (_, column) => columns.includes(column))];
}

/** Like `split`, but makes no string of the cells that are not read, which are most of CloudFront's. */
function cut(text: string, delimiter: string, isRead: readonly boolean[]): string[] {
  const cells: string[] = [];
  for (let start = 0; cells.length < isRead.length && start <= text.length; ) {
    const found = text.indexOf(delimiter, start);
    const end = found < 0 ? text.length : found;
    cells.push(isRead[cells.length] ? text.slice(start, end) : '');
    start = end + 1;
  }
  return cells;
}

/** Undefined where the line has no quotes, or they do not close. */
function splitQuoted(text: string, delimiter: string): string[] | undefined {
  const cells = text.includes('"') ? splitLine(text, delimiter) : [];
  return cells.length > 0 ? cells : undefined;
}
