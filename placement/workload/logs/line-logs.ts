/** Logs with a request on each line, as text or as JSON, and whatever wraps those lines. */
import { type LogInput, NOT_A_REQUEST } from '../formats/input.js';
import { parseLine, VALUE_LIMIT } from '../formats/json-records.js';
import { isObject, type JsonObject, type Records, SAMPLE_RECORDS } from '../formats/records.js';
import { UnknownFormatError } from '../formats/refusal.js';
import { forEachLine, type Source } from '../formats/source.js';
import { GENERIC } from './common-names.js';
import { MISFIT } from './entry-reader.js';
import { LAYOUTS, type Layout } from './layouts.js';
import type { LogOptions } from './options.js';
import type { Parser } from './parser.js';
import { type RecordParser, recordParser } from './record-parser.js';
import { compileTemplate, type Template } from './template.js';
import { webParser } from './web-log.js';
import { isServerMessage, MESSAGE_FIELDS, unwrappings } from './wrappers.js';

export type DetectedLog = LogInput & Pick<Parser, 'isDeclared'>;

export function detectLineLog(source: Source, lines: readonly string[], options: LogOptions): DetectedLog | undefined {
  // The lines around the first GET nearly always tell, and a folder may have thousands of files.
  const start = Math.max(0, lines.findIndex((text) => text.includes('GET')) - SAMPLE_RECORDS / 10);
  const some = lines.slice(start, start + SAMPLE_RECORDS);
  const parser =
    lineParser(source, some, options) ?? (some.length < lines.length ? lineParser(source, lines, options) : undefined);
  if (!parser) return undefined;
  const { parse, ...about } = parser;
  const limit = lines[0][0] === '{' ? VALUE_LIMIT : undefined;
  return {
    ...about,
    kind: 'log',
    read: (visit) => forEachLine(source, (text, at) => visit(parse(text, at), at), limit),
  };
}

/** The same, for records that are not a line each: those of a JSON array or a Parquet file. */
export function detectRecordLog(source: Source, records: Records, options: LogOptions): DetectedLog | undefined {
  const parser = fieldsOrMessage(source, records.sample, options);
  if (!parser) return undefined;
  const { parse, wanted, ...about } = parser;
  return {
    ...about,
    kind: 'log',
    async read(visit, remarks) {
      for await (const batch of records.batches(remarks, wanted)) {
        for (const { value, line } of batch) visit(parse(value, line), line);
      }
    },
  };
}

/** A declared format comes first, however the lines are wrapped. */
function lineParser(source: Source, wrapped: readonly string[], options: LogOptions): Parser | undefined {
  const ways = unwrappings(wrapped);
  const detectors = [
    (lines: readonly string[]) => declaredParser(lines, options),
    (lines: readonly string[]) =>
      jsonParser(source, lines, options) ?? layoutParser(lines) ?? webParser(source, lines, options),
  ];
  for (const detect of detectors) {
    for (const { unwrap, lines } of ways) {
      const parser = detect(lines);
      if (!parser) continue;
      const { parse } = parser;
      return {
        ...parser,
        parse(wrappedText, line) {
          const text = unwrap ? unwrap(wrappedText) : wrappedText;
          const entry = parse(text, line);
          return typeof entry === 'string' && (text === '' || isServerMessage(text)) ? NOT_A_REQUEST : entry;
        },
      };
    }
  }
  return undefined;
}

function declaredParser(lines: readonly string[], { templates }: LogOptions): Parser | undefined {
  const fitting = templates.filter((template) => lines.some((text) => fits(template, text)));
  if (fitting.length === 0) return undefined;
  const parse = firstThatFits(
    fitting.sort((a, b) => b.length - a.length).map((template) => strictest(template, lines)),
  );
  return { format: 'custom', spelling: GENERIC.spelling, isDeclared: true, parse };
}

/** Where a format describes whole lines, a longer line has a stray space in it, which would shift the later fields. */
function strictest(template: Template, lines: readonly string[]): Template {
  const whole = { ...template, read: template.readWhole };
  const count = (one: Template): number => lines.filter((text) => fits(one, text)).length;
  return count(whole) > count(template) / 2 ? whole : template;
}

const compiled = new Map<Layout, Template[]>();

function layoutParser(lines: readonly string[]): Parser | undefined {
  for (const layout of LAYOUTS) {
    const { dialect, mark, note } = layout;
    const templates = compiled.get(layout) ?? layout.templates.map((template) => compileTemplate(template, dialect));
    compiled.set(layout, templates);
    if (lines.some((text) => (mark?.test(text) ?? true) && templates.some((template) => fits(template, text)))) {
      return {
        format: dialect.format,
        spelling: dialect.spelling,
        notes: note ? [note] : [],
        parse: firstThatFits(templates),
      };
    }
  }
  return undefined;
}

function fits(template: Template, text: string): boolean {
  return typeof template.read(text) !== 'string';
}

function firstThatFits(templates: readonly Template[]): Parser['parse'] {
  return (text) => {
    let problem = MISFIT;
    for (const template of templates) {
      const entry = template.read(text);
      if (typeof entry !== 'string') return entry;
      if (problem === MISFIT) problem = entry;
    }
    return problem;
  };
}

function jsonParser(source: Source, lines: readonly string[], options: LogOptions): Parser | undefined {
  const records = requestsFirst(lines.filter((text) => /^\s*\{/.test(text))).map((text) => parseLine(source, text, 1));
  const parser = fieldsOrMessage(source, records.filter(isObject), options);
  return parser && { ...parser, parse: (text, line) => parser.parse(parseLine(source, text, line), line) };
}

/** A sample that start-up messages do not fill. */
function requestsFirst(lines: readonly string[]): string[] {
  const start = lines.findIndex((text) => /\bGET\b|status/i.test(text));
  return lines.slice(start < SAMPLE_RECORDS / 2 ? 0 : start).slice(0, SAMPLE_RECORDS);
}

/** A record has a request's fields, or else the server's own line in one of its fields. */
function fieldsOrMessage(
  source: Source,
  records: readonly JsonObject[],
  options: LogOptions,
): RecordParser | undefined {
  if (records.length === 0) return undefined;
  const inMessage = (): RecordParser | undefined => messageParser(source, records, options);
  try {
    return recordParser(source, records, options) ?? inMessage();
  } catch (error) {
    const parser = error instanceof UnknownFormatError && inMessage();
    if (parser) return parser;
    throw error;
  }
}

function messageParser(source: Source, records: readonly JsonObject[], options: LogOptions): RecordParser | undefined {
  for (const field of MESSAGE_FIELDS) {
    const textOf = (record: unknown): string | undefined =>
      isObject(record) && typeof record[field] === 'string' ? record[field].trimEnd() : undefined;
    const lines = records.flatMap((record) => textOf(record) ?? []);
    const parser = lines.length > 0 && lineParser(source, lines, options);
    if (!parser) continue;
    const parse: RecordParser['parse'] = (record, line) => {
      const text = textOf(record);
      return text === undefined ? `It has no "${field}" field.` : parser.parse(text, line);
    };
    return { ...parser, wanted: [field], parse };
  }
  return undefined;
}
