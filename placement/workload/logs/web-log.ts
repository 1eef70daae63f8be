/**
 * The common and combined formats of Apache and nginx, which Traefik, ingress-nginx and Fastly also write, with the
 * fields that users add to them. The first lines show which number is the bytes and which address is the client.
 */
import type { LogLine } from '../formats/input.js';
import { toNumber } from '../formats/numbers.js';
import { SAMPLE_RECORDS } from '../formats/records.js';
import { FORMAT_SETTING, UnknownFormatError } from '../formats/refusal.js';
import type { Source } from '../formats/source.js';
import { parseTime } from '../formats/times.js';
import { addressesIn, setClient } from './addresses.js';
import { bytesColumn, type Download } from './bytes-column.js';
import { MISFIT, newEntry, splitRequest, wrong } from './entry-reader.js';
import type { LogOptions } from './options.js';
import type { Parser } from './parser.js';
import { type FieldPlaces, type Fields, findPlaces, leadingHost, splitFields, unquoted } from './web-fields.js';

const TEXT = String.raw`[^"\\]*(?:\\.[^"\\]*)*`;
/** Nearly every line starts `[VHOST] ADDRESS - - `, which spares it the search for its address. */
const USUAL_HEAD = String.raw`(?:([\da-f.:]+)|([a-z][\w.-]*(?::\d+)?) ([\da-f.:]+)) - - `;
const ANY_HEAD = String.raw`([^[]{0,512}(?:\[(?!\d\d?\/|\d{4}-|\d{10})[^[]{0,512}){0,4})`;
/** `HEAD [TIME] MORE "REQUEST" STATUS BYTES NUMBERS "REFERER" "AGENT"`. */
const LINE = new RegExp(
  String.raw`^(?:${USUAL_HEAD}|${ANY_HEAD})\[(\d[^\]]{9,40})\] ((?:\S+ ){0,8}?)"(${TEXT})" (\d{3}) (\d+|-)` +
    String.raw`((?: [\d.-]+){0,8})(?= |$)(?: "(${TEXT})" "(${TEXT})")?`,
);
const GROUP = {
  address: 1,
  host: 2,
  hostAddress: 3,
  head: 4,
  time: 5,
  more: 6,
  request: 7,
  status: 8,
  bytes: 9,
  numbers: 10,
  referer: 11,
  agent: 12,
};

export function webParser(source: Source, lines: readonly string[], options: LogOptions): Parser | undefined {
  const matches: RegExpExecArray[] = [];
  for (const text of lines) {
    const match = LINE.exec(text);
    if (match && isRecognisable(match) && matches.push(match) === SAMPLE_RECORDS) break;
  }
  if (matches.length === 0) return undefined;

  const column = bytesColumn(
    matches.flatMap((match) => downloadOf(match, options) ?? []),
    matches.filter(isBodiless).map(wholeNumbersOf),
  );
  if (column === undefined) {
    const numbers = numbersOf(matches[0]).join(' ');
    const problem = `has several numbers after the status (${numbers}), and does not show which is the bytes sent`;
    throw new UnknownFormatError(
      source,
      `${problem}. Paste the server's log_format or LogFormat into ${FORMAT_SETTING}.`,
      true,
    );
  }
  const places = findPlaces(matches.map((match) => fieldsOf(match, true)));
  return {
    format: matches.some((match) => match[GROUP.agent] !== undefined) ? 'combined' : 'common',
    spelling: 'url',
    notes: notesOn(column, places, matches),
    parse: lineReader(column, places),
  };
}

/** With its start rearranged, a line is trusted only if it ends as a combined log's does. */
function isRecognisable(match: RegExpExecArray): boolean {
  const hasCommonStart =
    match[GROUP.more] === '' && fieldsOf(match, false).head.length >= (match[GROUP.head] === undefined ? 1 : 3);
  return hasCommonStart || (match[GROUP.agent] !== undefined && match[GROUP.numbers] === '');
}

function lineReader(column: number, { addresses, host }: FieldPlaces): (text: string) => LogLine {
  const lastInTail = Math.max(...[...addresses, host].map((place) => (place?.part === 'tail' ? place.index : -1)));
  const needsPair = addresses.some(({ part }) => part === 'pair');
  return (text) => {
    const match = LINE.exec(text);
    if (!match) return MISFIT;
    const timeMs = parseTime(match[GROUP.time]);
    if (Number.isNaN(timeMs)) return wrong('time', match[GROUP.time]);
    const bytes = column === 0 ? match[GROUP.bytes] : numbersOf(match)[column];
    if (bytes === undefined) return MISFIT;
    const { method = 'GET', path } = splitRequest(match[GROUP.request]);
    const entry = newEntry(method, toNumber(match[GROUP.status]), toNumber(bytes) || 0, timeMs);
    entry.path = path;
    entry.agent = match[GROUP.agent];

    const end = match[0].length;
    const needsTail = end < text.length && (lastInTail > 0 || (lastInTail === 0 && !text.startsWith(' "-"', end)));
    if (match[GROUP.head] === undefined && match[GROUP.more] === '' && !needsTail && !needsPair) {
      entry.client = match[GROUP.address] ?? match[GROUP.hostAddress];
      entry.host = match[GROUP.host];
      return entry;
    }
    const fields = fieldsOf(match, needsTail);
    entry.host = match[GROUP.host] ?? leadingHost(fields.head) ?? (host && unquoted(fields[host.part][host.index]));
    setClient(
      entry,
      addresses.map(({ part, index }) => unquoted(fields[part][index])),
    );
    // The line may be laid out unlike the first ones.
    entry.client ??= fields.head.flatMap(addressesIn)[0] ?? fields.head[0];
    return entry;
  };
}

function fieldsOf(match: RegExpExecArray, withTail: boolean): Fields {
  const usual = match[GROUP.host] ? [match[GROUP.host], match[GROUP.hostAddress]] : [match[GROUP.address]];
  const head = match[GROUP.head] === undefined ? usual : splitFields(match[GROUP.head]);
  return {
    head: match[GROUP.more] === '' ? head : [...head, ...splitFields(match[GROUP.more])],
    pair: match[GROUP.agent] === undefined ? [] : [`"${match[GROUP.referer]}"`, `"${match[GROUP.agent]}"`],
    tail: withTail ? splitFields(match.input.slice(match[0].length)) : [],
  };
}

function numbersOf(match: RegExpExecArray): string[] {
  return (match[GROUP.bytes] + match[GROUP.numbers]).split(' ');
}

/** A number with a fraction is a duration, and counts as none. */
function wholeNumbersOf(match: RegExpExecArray): number[] {
  return numbersOf(match).map((text) => (/^\d+$/.test(text) ? Number(text) : 0));
}

function isBodiless(match: RegExpExecArray): boolean {
  return match[GROUP.status] === '304' || match[GROUP.request].startsWith('HEAD ');
}

function downloadOf(match: RegExpExecArray, { sizeOf }: LogOptions): Download | undefined {
  const { method, path } = splitRequest(match[GROUP.request]);
  if (method !== 'GET' || path === undefined || match[GROUP.status] !== '200') return undefined;
  const numbers = wholeNumbersOf(match);
  return { path: path.split('?', 1)[0], numbers, sizeBytes: numbers.length > 1 ? sizeOf?.(path) : undefined };
}

function notesOn(column: number, { addresses }: FieldPlaces, matches: readonly RegExpExecArray[]): string[] {
  const wayOut = 'If that is wrong, set traffic.logFormat.';
  const isFilled = ({ part, index }: FieldPlaces['addresses'][number]): boolean =>
    matches.some((match) => addressesIn(unquoted(fieldsOf(match, true)[part][index]) ?? '').length > 0);
  const filled = addresses.length > 1 ? addresses.filter(isFilled) : [];
  const notes: string[] = [];
  if (column > 0) {
    notes.push(
      `Warning: the bytes sent are taken from number ${column + 1} after the status, not the first. ${wayOut}`,
    );
  }
  if (filled.length > 1) {
    const afterBytes = filled[0].part === 'pair' || matches[0][GROUP.agent] === undefined;
    const where = filled[0].part === 'head' ? 'of the line' : `after the ${afterBytes ? 'bytes' : 'user agent'}`;
    notes.push(
      `Lines have several addresses. The client's is taken from field ${filled[0].index + 1} ${where}. ${wayOut}`,
    );
  }
  return notes;
}
