/** The records of a JSON file, a batch at a time: from JSON lines, an array, or values one after another. */
import { messageOf } from '../../../base/errors.js';
import { MiB } from '../../../base/units.js';
import { isObject, type JsonRecord } from './records.js';
import { lineError, type Source } from './source.js';

/** Only a value that wraps all the records, as `{"Contents": […]}` does, comes near this. */
export const VALUE_LIMIT = 256 * MiB;
/** Parsing takes many times the memory of the brackets, so both of these are checked before it. */
const DEPTH_LIMIT = 512;
const PART_LIMIT = 5_000_000;

/** Whether the text is an array of records, or a value that is written over several lines. */
export function isSpreadJson(head: string): boolean {
  return /^\s*(\{[ \t]*\n\s*["}]|\[\s*[{\]])/.test(head);
}

/** Whether some of the first lines are whole records, as none is in an array or a pretty-printed value. */
export function isJsonLines(source: Source, lines: readonly string[]): boolean {
  if (/^\s*(\[|\{\s*$)/.test(lines[0])) return false;
  return lines.slice(0, 5).some((text, at) => (at < 2 || text[0] === '{') && isObject(parseLine(source, text, at + 1)));
}

export async function* jsonLines(source: Source): AsyncGenerator<JsonRecord[]> {
  let rest = '';
  let line = 0;
  const parseAll = (lines: string[]): JsonRecord[] => {
    const records: JsonRecord[] = [];
    for (const text of lines) {
      line++;
      if (text[0] === '{' || text.trim() !== '') records.push({ value: parseLine(source, text, line), line });
    }
    return records;
  };
  for await (const chunk of source.chunks) {
    const lines = chunk.split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? '';
    if (rest.length > VALUE_LIMIT) throw tooLarge(source, line + 1);
    yield parseAll(lines);
  }
  yield parseAll([rest]);
}

/** Undefined where the line is not JSON. */
export function parseLine(source: Source, text: string, line: number): unknown {
  checkNesting(source, text, line);
  try {
    return JSON.parse(text);
  } catch {
    return text[0] === '{' ? parseNginxLine(text) : undefined;
  }
}

/** Without `escape=json`, nginx writes a quote or a byte outside ASCII as `\xHH`, and a missing number as `-`. */
function parseNginxLine(text: string): unknown {
  const unescaped = (run: string): string =>
    JSON.stringify(Buffer.from(run.replaceAll('\\x', ''), 'hex').toString()).slice(1, -1);
  try {
    return JSON.parse(text.replace(/": ?-?(?=[,}])/g, '":null').replace(/(?:\\x[\da-f]{2}){1,4096}/gi, unescaped));
  } catch {
    return undefined;
  }
}

/** The text may be only the start of a value. */
export function checkNesting(source: Source, text: string, line: number): void {
  if (text.length <= 2 * DEPTH_LIMIT || !(hasMany(text, '[') || hasMany(text, '{'))) return;
  let [depth, parts, inString] = [0, 0, false];
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') inString = !inString;
    else if (inString) at += character === '\\' ? 1 : 0;
    else if (character === ']' || character === '}') depth--;
    else if (character === '[' || character === '{') {
      if (++depth > DEPTH_LIMIT) throw tooDeep(source, line);
      if (++parts > PART_LIMIT) throw tooLarge(source, line, 'has over 5 million objects and lists');
    }
  }
}

/** A quick search that spares nearly every line the scan. */
function hasMany(text: string, bracket: string): boolean {
  let count = 0;
  for (let at = text.indexOf(bracket); at >= 0; at = text.indexOf(bracket, at + 1)) {
    if (++count > DEPTH_LIMIT / 2) return true;
  }
  return false;
}

/** Finds where each outermost object ends, and leaves the rest to `JSON.parse`. */
export async function* jsonValues(source: Source): AsyncGenerator<JsonRecord[]> {
  let [line, startLine, depth, arrays] = [1, 1, 0, 0];
  let [inString, escaped] = [false, false];
  let begun = '';

  for await (const chunk of source.chunks) {
    const records: JsonRecord[] = [];
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const character = chunk[at];
      if (character === '\n') line++;
      else if (inString) {
        inString = escaped || character !== '"';
        escaped = !escaped && character === '\\';
      } else if (character === '{') {
        if (depth++ === 0) [start, startLine] = [at, line];
      } else if (depth > 0) {
        if (character === '"') inString = true;
        else if (character === '}' && --depth === 0) {
          records.push({ value: parseValue(source, begun + chunk.slice(start, at + 1), startLine), line: startLine });
          begun = '';
        }
      } else if (character === '[') {
        if (++arrays > DEPTH_LIMIT) throw tooDeep(source, line);
      } else if (character === ']' && arrays > 0) arrays--;
      else if (!/[\s,]/.test(character)) {
        throw lineError(source, line, `expected a JSON record such as {"path": …}, and found ${character}`);
      }
    }
    if (depth > 0) begun += chunk.slice(start);
    if (begun.length > VALUE_LIMIT) throw tooLarge(source, startLine);
    yield records;
  }
  if (depth > 0 || arrays > 0) throw lineError(source, line, 'the JSON ends before it is complete. Export it again.');
}

function parseValue(source: Source, text: string, line: number): unknown {
  checkNesting(source, text, line);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw lineError(source, line, `the value that starts here is not valid JSON: ${messageOf(error)}.`);
  }
}

function tooLarge(source: Source, line: number, problem = 'is over 256 MiB'): Error {
  return lineError(source, line, `this JSON value ${problem}. Write the records as an array or as JSON lines.`);
}

function tooDeep(source: Source, line: number): Error {
  const problem = `this JSON value is nested more than ${DEPTH_LIMIT} levels deep, which is the limit`;
  return lineError(source, line, `${problem}. Export only the fields that are needed.`);
}
