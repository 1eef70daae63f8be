/** Opens files one after another, and accounts for each that is not read. */
import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { plural } from '../../base/format.js';
import { Copies } from './copies.js';
import { detect } from './detect.js';
import type { FoundFile } from './files.js';
import { Findings } from './formats/findings.js';
import type { Input, LogInput } from './formats/input.js';
import { UnknownFormatError } from './formats/refusal.js';
import { sourcesOf } from './formats/source.js';
import type { LogOptions } from './logs/options.js';

export interface InputUser {
  notes: Set<string>;
  options: LogOptions;
  isWanted(input: Input): boolean;
  use(input: Input): Promise<void>;
}

/** A folder or an archive of logs often holds an error log or a README too, so only a named file must be readable. */
export async function forEachInput(
  files: readonly FoundFile[],
  { notes, options, isWanted, use }: InputUser,
): Promise<void> {
  const skipped = new Findings();
  const unknown: UnknownFormatError[] = [];
  const copies = new Copies();
  let used = 0;

  for (const [index, { file, isNamed }] of files.entries()) {
    for await (const source of sourcesOf(file)) {
      const skip = (reason: string, example = basename(source.file)): void => skipped.add(reason, example);
      const isInArchive = source.file !== file;
      const input = await detect(source, options).catch((error: unknown) => {
        if ((isNamed && !isInArchive) || !(error instanceof UnknownFormatError)) throw error;
        unknown.push(error);
        skip(error.holdsRequests ? 'of an unknown log format' : 'of another kind');
      });
      if (!input) continue;
      // Using the last file, where nothing else was found, gives an error that says what it is.
      const maySkip = isInArchive || (!isNamed && (used > 0 || index < files.length - 1));
      if (input.kind === 'empty') skip('with no content');
      else if (maySkip && !isWanted(input)) skip('of another kind');
      else {
        const copy = isRereadable(file) ? await copies.find({ onDisk: file, file: source.file }, source) : undefined;
        if (copy?.isSame || (copy?.lines === 'all' && input.kind === 'log')) {
          skip('whose content is in another', `${basename(source.file)} in ${basename(copy.of)}`);
        } else await use(input.kind === 'log' && typeof copy?.lines === 'number' ? after(copy.lines, input) : input);
        used++;
      }
    }
  }

  const logs = unknown.filter(({ holdsRequests }) => holdsRequests);
  if (used === 0 && unknown.length > 0) throw logs[0] ?? unknown[0];
  if (logs.length > 0) {
    notes.add(
      `Warning: ${plural(logs.length, 'log file')} could not be read, so the demand is too low. ${logs[0].message}`,
    );
  }
  if (skipped.total > 0) notes.add(`Skipped ${skipped.describe('file')}.`);
}

/** A pipe gives its content only once. */
export function isRereadable(file: string): boolean {
  return statSync(file).isFile();
}

function after(lines: number, log: LogInput & Input): Input {
  const read: LogInput['read'] = (visit, remarks) =>
    log.read(
      (entry, line) => (line > lines ? visit(entry, line) : remarks.skipped.add('that another file also has')),
      remarks,
    );
  return { ...log, read };
}
