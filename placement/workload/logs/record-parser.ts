/** Reads the requests of a log whose lines are records. */
import { NOT_A_REQUEST } from '../formats/input.js';
import { isObject, type JsonObject, sampleOfRecords } from '../formats/records.js';
import { lineError, type Source } from '../formats/source.js';
import { GENERIC } from './common-names.js';
import { DIALECTS, type Dialect, EDGEPLAN_LOG_VERSION, type Field } from './dialects.js';
import { entryReader, MISFIT } from './entry-reader.js';
import { matchFields } from './match-fields.js';
import type { LogOptions } from './options.js';
import type { Parser } from './parser.js';

/** A record may leave out a field that has no value, so the first records need not show all of these. */
const OFTEN_LEFT_OUT: readonly Field[] = ['method', 'status', 'bytes', 'country', 'client', 'edge', 'size', 'length'];
/** Of the many common names, only the first few are tried on every record. */
const MOST_UNSEEN = 4;

export interface RecordParser extends Parser<unknown> {
  /** The top-level fields that it reads. */
  wanted: string[];
}

export function recordParser(
  source: Source,
  records: readonly JsonObject[],
  options: LogOptions,
): RecordParser | undefined {
  const sample = sampleOfRecords(records);
  const match = matchFields(source, sample, options.fieldMaps);
  if (!match) return undefined;
  const dialect = match.isDeclared ? match : withUnseenNames(match, (name) => sample.has(name));
  const wanted = new Set<string>();
  const readEntry = entryReader<JsonObject>(dialect, (name) => {
    const keys = sample.get(name)?.keys ?? name.split('.');
    wanted.add(keys[0]);
    return fieldReader(keys);
  });
  const hasVersion = match.names.version !== undefined;

  return {
    format: match.format,
    spelling: match.spelling,
    isDeclared: match.isDeclared,
    notes: match.notes,
    wanted: [...wanted],
    parse(value, line) {
      if (!isObject(value)) return value === undefined ? 'It is not valid JSON.' : MISFIT;
      if (hasVersion && value.v !== undefined && value.v !== EDGEPLAN_LOG_VERSION) {
        const problem = `this log has format version ${JSON.stringify(value.v)}`;
        throw lineError(source, line, `${problem}, and this edgeplan reads version 1. Use a newer edgeplan.`);
      }
      const entry = readEntry(value);
      return typeof entry === 'string' && isMessage(value) ? NOT_A_REQUEST : entry;
    },
  };
}

/** What a server that logs JSON says of itself, as opposed to a request that is damaged or of another format. */
function isMessage(record: JsonObject): boolean {
  return (
    ('level' in record || 'severity' in record) &&
    !/status/i.test(Object.keys(record).join()) &&
    !('httpRequest' in record)
  );
}

function withUnseenNames(match: Dialect, isSeen: (name: string) => boolean): Dialect {
  const known = (DIALECTS.find(({ format }) => format === match.format) ?? GENERIC).names;
  const names = { ...match.names };
  for (const field of [...OFTEN_LEFT_OUT, 'forwarded' as const]) {
    const isCheap = known !== GENERIC.names || !['size', 'length', 'edge', 'forwarded'].includes(field);
    const unseen = (isCheap ? (known[field] ?? []) : []).slice(0, MOST_UNSEEN).filter((name) => !isSeen(name));
    // The addresses are all read, and the others only up to the first that has a value.
    if (field !== 'client' || !names.client?.length) names[field] = [...(names[field] ?? []), ...unseen];
  }
  return { ...match, names };
}

function fieldReader(keys: readonly string[]): (record: JsonObject) => unknown {
  return (record) => {
    let value = record[keys[0]];
    for (let at = 1; at < keys.length; at++) value = (value as JsonObject | null | undefined)?.[keys[at]];
    // A header is logged as a list of its values.
    return typeof value === 'object' && Array.isArray(value) ? value[0] : value;
  };
}
