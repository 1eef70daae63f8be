import type { z } from 'zod';
import { messageOf, UserError } from './errors.js';
import { printable } from './format.js';
import { displayPath, lineAt, readTextFile } from './text-file.js';

const SHOWN_PROBLEMS = 5;

interface JsonFileOptions {
  /** The format version that this release reads. A file with another `version` is refused before its shape is checked. */
  version?: number;
  /** The first version that it still reads. Default: only `version`. */
  oldest?: number;
  limitBytes?: number;
}

/** Reads a JSON file and checks it. `what` is its role, such as "the plan". */
export async function readJsonFile<Schema extends z.ZodType>(
  file: string,
  what: string,
  schema: Schema,
  { version, oldest = version, limitBytes }: JsonFileOptions = {},
): Promise<z.output<Schema>> {
  const name = displayPath(file);
  const value = parseJson(name, await readTextFile(file, what, limitBytes));
  const found = (value as { version?: unknown } | null)?.version;
  const isRead = Number.isInteger(found) && Number(found) >= Number(oldest) && Number(found) <= Number(version);
  if (version !== undefined && found !== undefined && !isRead) {
    throw new UserError(
      `${name} has format version ${JSON.stringify(found)}, and this edgeplan reads version ${version}. ` +
        'Use the release that wrote it, or write it again with this one.',
    );
  }
  const result = schema.safeParse(value);
  if (result.success) return result.data;

  const { issues } = result.error;
  const lines = issues.slice(0, SHOWN_PROBLEMS).map(({ path, message }) => {
    const problem = message.replace(/^Invalid input: /, '').replace(/^(.*), received undefined$/, 'missing ($1)');
    return printable(`${keyPath(path) || 'the top level'}: ${problem}`);
  });
  if (issues.length > SHOWN_PROBLEMS) lines.push(`and ${issues.length - SHOWN_PROBLEMS} more`);
  throw new UserError(`Cannot use ${name} as ${what}:\n  ${lines.join('\n  ')}`);
}

/** `rules[0].storeIn`. */
export function keyPath(path: readonly PropertyKey[]): string {
  return path.map((key, at) => (typeof key === 'number' ? `[${key}]` : `${at ? '.' : ''}${String(key)}`)).join('');
}

function parseJson(name: string, text: string): unknown {
  if (text.trim() === '') throw new UserError(`${name} is empty.`);
  try {
    return JSON.parse(text);
  } catch (error) {
    const [, problem, position] =
      /^(.*?)(?: in JSON at position (\d+).*| is not valid JSON)?$/s.exec(messageOf(error)) ?? [];
    const line = position === undefined ? '' : `:${lineAt(text, Number(position))}`;
    throw new UserError(`${name}${line}: this is not valid JSON: ${printable(problem)}.`);
  }
}
