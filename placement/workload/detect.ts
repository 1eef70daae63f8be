/** Tells a file's format from its content, never from its name. */
import { closest } from '../../base/suggest.js';
import { findColumns, ignoredColumns } from './formats/columns.js';
import { DELIMITERS, splitLine } from './formats/delimited.js';
import type { Input, Reader } from './formats/input.js';
import { detectInventory, manifestListing, parquetInventory } from './formats/inventory.js';
import { jsonRecords, unwrapped } from './formats/json.js';
import { checkNesting, isSpreadJson } from './formats/json-records.js';
import { detectListing } from './formats/listings.js';
import { parquetRecords } from './formats/parquet.js';
import { detectRecordTable } from './formats/record-table.js';
import { type Records, sampleOfRecords } from './formats/records.js';
import { FORMAT_SETTING, listNames, UnknownFormatError } from './formats/refusal.js';
import type { Source } from './formats/source.js';
import { detectTable } from './formats/table.js';
import { detectHeadedLog, detectW3cLog } from './logs/column-logs.js';
import { type DetectedLog, detectLineLog, detectRecordLog } from './logs/line-logs.js';
import { type LogOptions, NO_OPTIONS } from './logs/options.js';
import { isServerMessage, mayHoldRequests, unwrappings } from './logs/wrappers.js';

/** A log may start this many lines in, after what its server prints as it starts. */
const LOG_LINES = 5000;
const LISTING_LINES = 20;
const EMPTY: Reader = { kind: 'empty', format: 'empty' };
const TABLE_NEEDS =
  'A catalog has the columns path and size; a demand table has path, and the requests or bytes of a month.';

export async function detect(source: Source, options = NO_OPTIONS): Promise<Input> {
  const reader: Reader | DetectedLog = source.parquet
    ? await detectParquet(source, options)
    : await detectText(source, options);
  const isDeclared = 'isDeclared' in reader && reader.isDeclared;
  if (reader.kind !== 'log' || isDeclared || options.templates.length + options.fieldMaps.length === 0) {
    return { ...reader, source };
  }
  const note = `Warning: the declared log format does not fit the files that were read as ${reader.format}.`;
  return { ...reader, source, notes: [note, ...(reader.notes ?? [])] };
}

/** Whether the file is a server's error log, or holds only its other messages. */
export function isErrorLog(source: Source): boolean {
  const [{ lines }] = unwrappings(linesOf(source).slice(0, LISTING_LINES));
  return lines.filter(isServerMessage).length > lines.length / 2;
}

async function detectParquet(source: Source, options: LogOptions): Promise<Reader> {
  const records = await parquetRecords(source);
  if (records.sample.length === 0) return EMPTY;
  const reader =
    detectRecordLog(source, records, options) ??
    parquetInventory(source, records) ??
    detectRecordTable(source, records);
  if (reader) return reader;
  throw unknownRecords(source, records, false);
}

async function detectText(source: Source, options: LogOptions): Promise<Reader> {
  const lines = linesOf(source);
  if (lines.length === 0) return EMPTY;
  if (/^\s*[[{]/.test(lines[0])) checkNesting(source, lines[0], 1);
  const log = isSpreadJson(source.head)
    ? undefined
    : (detectW3cLog(source, lines, options) ?? detectLineLog(source, lines, options));
  if (log) return log;

  const records = await jsonRecords(source, lines);
  if (records) return detectJson(source, records, options, lines);
  const first = lines.slice(0, LISTING_LINES);
  const reader =
    detectHeadedLog(source, options) ??
    detectListing(source, first) ??
    detectTable(source) ??
    detectInventory(source, first);
  if (reader) return reader;
  const holdsRequests = mayHoldRequests(lines);
  throw new UnknownFormatError(source, whyUnknown(source, lines, holdsRequests, options), holdsRequests);
}

function detectJson(source: Source, records: Records, options: LogOptions, lines: readonly string[]): Reader {
  const [first] = records.sample;
  if (!first) return EMPTY;
  if ('fileSchema' in first) return manifestListing(source, first);
  const inner = unwrapped(source, records);
  for (const candidate of [records, inner]) {
    const reader = detectRecordLog(source, candidate, options) ?? detectRecordTable(source, candidate);
    if (reader) return reader;
  }
  throw unknownRecords(source, inner.sample.length > 0 ? inner : records, mayHoldRequests(lines));
}

function linesOf({ head }: Source): string[] {
  return head.split('\n', LOG_LINES).filter((text) => text.trim() !== '');
}

function unknownRecords(source: Source, { sample }: Records, holdsRequests: boolean): Error {
  const fields = `its records have the fields ${listNames(sampleOfRecords(sample).keys()) || '(none)'}`;
  const log = `For a log, name its time, path, status and bytes in ${FORMAT_SETTING}.`;
  return new UnknownFormatError(
    source,
    `is not a known log or listing: ${fields}. ${log} ${TABLE_NEEDS}`,
    holdsRequests,
  );
}

function whyUnknown(source: Source, all: readonly string[], holdsRequests: boolean, { templates }: LogOptions): string {
  const lines = all.slice(0, LISTING_LINES);
  if (/^\s*(\/[/*]|#|```)/.test(lines[0]) && lines.some((text) => /^\s*[[{]/.test(text))) {
    return 'starts with a comment or a code fence, which JSON does not allow. Remove it.';
  }
  if (holdsRequests) {
    const example = unwrappings(all)[0].lines.find((text) => mayHoldRequests([text])) ?? lines[0];
    if (templates.length > 0) return `does not fit the declared log format. ${templates[0].whyNot(example)}`;
    // A query may hold a token.
    const shown = example.slice(0, 200).replace(/\?[^\s"|]+/g, '?…');
    return `looks like a log, but of no known format. A line reads: ${shown}. Paste the server's log_format or LogFormat into ${FORMAT_SETTING}.`;
  }
  if (isErrorLog(source)) return `holds a server's messages and no requests. Name its access log instead.`;
  for (const text of lines) {
    for (const delimiter of DELIMITERS) {
      const columns = findColumns(splitLine(text, delimiter));
      if (!(columns.path || columns.size || columns.requests || columns.bytes)) continue;
      const lacking = columns.path ? ['size', 'requests', 'bytes'] : ['path'];
      const guess = ignoredColumns(columns).flatMap((name) => {
        const meant = closest(name, lacking);
        return meant ? [` Did you mean "${meant}" for "${name}"?`] : [];
      });
      return `has no ${lacking.join(' or ')} column, only ${listNames(columns.names)}.${guess[0] ?? ''} ${TABLE_NEEDS}`;
    }
  }
  return `is not a known log or listing, and has no header row of names between commas, semicolons or tabs: it starts with "${lines[0].slice(0, 60)}". ${TABLE_NEEDS}`;
}
