/** Compiles a template, which is text with nginx's variables in it, into a reader of lines. */
import { UserError } from '../../../base/errors.js';
import type { LogLine } from '../formats/input.js';
import { monthNumber } from '../formats/months.js';
import { plainName } from '../formats/records.js';
import { GENERIC } from './common-names.js';
import type { Dialect, Field } from './dialects.js';
import { entryReader, MISFIT, unescaped } from './entry-reader.js';

const VARIABLE = /\$(?:\{(\w+)\}|(\w+))/;
const MAY_BE_LIST = /upstream_|http_|forward|xff|addr|unused/i;
const ANY_TEXT = /^(http_?user_?agent|remote_?user)$/i;

/** What a value must look like. This is what keeps a template from fitting another log's lines. */
const FORMS: Record<string, string> = {
  status: String.raw`-?\d{1,3}|-`,
  bytes: String.raw`\d+|-`,
  size: String.raw`\d+|-`,
  method: '[A-Za-z_-]+',
  operation: String.raw`[A-Z\d]+\.[\w.]+`,
  timeyear: String.raw`\d{4}`,
  timemonth: String.raw`\d\d|[^\d /-]{2,12}`,
  timeday: String.raw`\d\d`,
  timehour: String.raw`\d\d`,
  timeminute: String.raw`\d\d`,
  timesecond: String.raw`\d\d`,
  timezone: String.raw`[+-]\d\d:?\d\d`,
};

export interface Template {
  read(text: string): LogLine;
  /** As `read`, but the line must end where the template does. */
  readWhole(text: string): LogLine;
  /** How much of a line it describes, so that the fullest of several that fit can be chosen. */
  length: number;
  /** Where a line stops fitting. */
  whyNot(text: string): string;
}

interface Variable {
  name: string;
  /** Its field or its part of the time, where it is read. */
  use: string | undefined;
  /** The text up to the next variable. */
  after: string;
}

/** A line may go on after the template's end, with a space, tab, comma, semicolon or bar. */
export function compileTemplate(template: string, dialect: Dialect = GENERIC): Template {
  const [start, variables] = split(template, dialect);
  checkComplete(variables);
  const pieces = variables.map(({ use, after }, at) => `(${use ? '' : '?:'}${formOf(variables, at)})${literal(after)}`);
  const pattern = (count: number): string => `^${literal(start)}${pieces.slice(0, count).join('')}`;
  const line = new RegExp(`${pattern(pieces.length)}(?=$|[ \\t,;|])`);

  const used = variables.filter(({ use }) => use);
  const groupOf = (name: string): number => used.findIndex((one) => plainName(one.name) === plainName(name)) + 1;
  const hasTimeParts = groupOf('time_day') > 0;
  const readTime = timeFromParts(groupOf);
  // nginx writes a dash for an empty query.
  const emptyQuery = /uri\}?\$\{?is_args/.test(template) ? /-$/ : '';
  const readEntry = entryReader<RegExpExecArray>(dialect, (name) => {
    const group = groupOf(name);
    if (name === 'time' && hasTimeParts) return readTime;
    if (group === 0) return undefined;
    if (used[group - 1].use !== 'path') return (match) => match[group];
    return (match) => unescaped(emptyQuery ? match[group].replace(emptyQuery, '') : match[group]);
  });

  return {
    length: variables.length,
    read(text) {
      const match = line.exec(text);
      return match ? readEntry(match) : MISFIT;
    },
    readWhole(text) {
      const match = line.exec(text);
      return match?.[0].length === text.trimEnd().length ? readEntry(match) : MISFIT;
    },
    whyNot(text) {
      const whole = line.exec(text);
      if (whole) return String(readEntry(whole));
      let count = pieces.length - 1;
      while (count > 0 && !new RegExp(pattern(count)).test(text)) count--;
      const at = new RegExp(pattern(count)).exec(text)?.[0].length ?? 0;
      const expected = at === 0 ? `${start}$${variables[0].name}` : `$${variables[count].name}`;
      return `At column ${at + 1} the format has ${expected}${variables[count].after.trimEnd()} and the line has "${text.slice(at, at + 30).split('?')[0]}".`;
    },
  };
}

function split(template: string, { names }: Dialect): [start: string, variables: Variable[]] {
  const useOf = (name: string): string | undefined => {
    if (plainName(name).startsWith('time') && Object.hasOwn(FORMS, plainName(name))) return plainName(name);
    return (Object.keys(names) as Field[]).find((field) => names[field]?.map(plainName).includes(plainName(name)));
  };
  const [start, ...parts] = template.split(VARIABLE);
  const variables: Variable[] = [];
  for (let at = 0; at < parts.length; at += 3) {
    const name = parts[at] ?? parts[at + 1];
    const last = variables.at(-1);
    // Nothing shows where one variable ends and the next starts, so one that is not read joins the one before.
    const joinsLast = last?.after === '' && !useOf(name) && (!last.use || last.use === 'path');
    if (joinsLast) last.after = parts[at + 2];
    else variables.push({ name, use: useOf(name), after: parts[at + 2] });
  }
  return [start, variables];
}

function checkComplete(variables: readonly Variable[]): void {
  const has = (...uses: string[]): boolean => variables.some(({ use }) => uses.includes(use ?? ''));
  const lacking = [
    !has('path', 'request') && 'the request ($request or $request_uri; %r or %U)',
    !has('status') && 'the status ($status; %>s)',
    !has('bytes') && 'the bytes sent ($bytes_sent or $body_bytes_sent; %O or %b)',
    has('timeday') && !(has('timeyear') && has('timemonth') && has('timehour')) && 'a whole time (%Y, %m, %d and %H)',
  ].filter((problem) => problem);
  if (lacking.length > 0) {
    throw new UserError(`lacks ${lacking.join(', and ')}. Paste the server's whole log_format or LogFormat.`);
  }
}

/** Each form stops at the text that follows it, so that a line which does not fit fails without much backtracking. */
function formOf(variables: readonly Variable[], at: number): string {
  const { name, use = '', after } = variables[at];
  if (Object.hasOwn(FORMS, use)) return FORMS[use];
  const isJoined = after === '' && at < variables.length - 1;
  // The last variable ends as the one before it did.
  const end = after[0] ?? (isJoined ? '/' : (/[\t,;|]$/.exec(variables[at - 1]?.after ?? '')?.[0] ?? ' '));
  if (end === '"') return String.raw`[^"\\]*(?:\\.[^"\\]*)*`;
  if (end === ':' && (use === 'client' || use === 'forwarded')) return String.raw`[\w.:[\]-]{0,64}`;
  if (use === 'time' && ' :-'.includes(end)) return String.raw`\S+(?: \d\d:[\d:.,]+)?(?: [+-]\d{4})?`;
  if (end !== ' ') return `[^${literal(end)}]*`;
  if (use === 'request') return String.raw`\S+ \S+(?: HTTP/[\d.]+)?`;
  if (ANY_TEXT.test(name)) return after === '' ? '.*' : '.{0,512}?';
  if (use !== 'forwarded' && !MAY_BE_LIST.test(name)) return '[^ ]*';
  // nginx writes several addresses, or several upstreams' figures, as "a, b" and "a : b".
  return '[^ ]*(?:(?<=,) [^ ]*| : [^ ]*)*(?<!,)(?! : )';
}

function timeFromParts(groupOf: (name: string) => number): (match: RegExpExecArray) => string {
  const groups = ['year', 'month', 'day', 'hour', 'minute', 'second', 'zone'].map((part) => groupOf(`time_${part}`));
  return (match) => {
    const [year, month = '', day, hour, minute = '00', second = '00', zone = 'Z'] = groups.map((group) =>
      group > 0 ? match[group] : undefined,
    );
    return `${year}-${String(monthNumber(month) ?? month).padStart(2, '0')}-${day}T${hour}:${minute}:${second}${zone}`;
  };
}

function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|-]/g, '\\$&');
}
