import { UserError } from '../../../base/errors.js';
import { printable } from '../../../base/format.js';
import { displayPath } from '../../../base/text-file.js';
import type { Source } from './source.js';

export const FORMAT_SETTING = 'traffic.logFormat (for inspect, --log-format)';

/** A file whose format is not known, as opposed to one that has a mistake in it. A folder may hold such files. */
export class UnknownFormatError extends UserError {
  /** `problem` follows the file's name. `holdsRequests` says that skipping the file would lose traffic. */
  constructor(
    { file }: Source,
    problem: string,
    readonly holdsRequests: boolean,
  ) {
    super(printable(`${displayPath(file)} ${problem}`));
  }
}

export function listNames(names: Iterable<string>): string {
  const text = [...names].join(', ');
  return text.length > 600 ? `${text.slice(0, 600)}…` : text;
}
