import { parse as parseYaml, YAMLError } from 'yaml';
import { messageOf, UserError } from '../../../base/errors.js';
import { printable } from '../../../base/format.js';
import { type LogFormatSetting, logFormatSchema } from '../../config/workload.js';
import type { FieldNames } from './dialects.js';
import { parseLogFormat } from './log-format.js';
import { compileTemplate, type Template } from './template.js';

/** What is known of the logs before they are opened. */
export interface LogOptions {
  /** From `traffic.logFormat`. */
  templates: readonly Template[];
  fieldMaps: readonly FieldNames[];
  /** The catalog's size for a URL's object. It shows which of a line's numbers is the bytes. */
  sizeOf?(url: string): number | undefined;
}

export const NO_OPTIONS: LogOptions = { templates: [], fieldMaps: [] };

/** Throws a `UserError` whose message follows the setting's name. */
export function logOptions(setting: LogFormatSetting | undefined): LogOptions {
  const formats = [setting ?? []].flat();
  const texts = formats.filter((format) => typeof format === 'string');
  const maps = formats.filter((format) => typeof format !== 'string');
  return {
    templates: texts.map((text) => compileTemplate(parseLogFormat(text))),
    fieldMaps: maps.map((map) => Object.fromEntries(Object.entries(map).map(([field, name]) => [field, [name]]))),
  };
}

/** The values of `--log-format`. One that has no variable in it is a map, written as in the config. */
export function optionsOfFlag(values: readonly string[]): LogOptions {
  try {
    const setting = logFormatSchema.safeParse(
      values.map((text) =>
        /[$%]/.test(text) || !text.includes(':') ? text : parseYaml(text.replace(/^(?!\s*\{)(.*)$/, '{$1}')),
      ),
    );
    if (!setting.success) throw new Error(`is not valid: ${setting.error.issues[0].message}.`);
    return logOptions(setting.data);
  } catch (error) {
    const problem =
      error instanceof YAMLError
        ? 'is neither a format with variables nor a map such as { bytes: res.size }.'
        : messageOf(error);
    throw new UserError(printable(`--log-format ${problem}`));
  }
}
