/** Turns what YAML and zod object to into sentences with a way out. */
import type { YAMLError } from 'yaml';
import type { z } from 'zod';
import { keyPath } from '../../base/json-file.js';
import { didYouMean } from '../../base/suggest.js';
import { homesOf, keysAt } from './tidy.js';

export interface ConfigProblem {
  path: readonly PropertyKey[];
  message: string;
}

const TYPE_NAMES: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a map of keys and values',
  record: 'a map of keys and values',
};

const SYNTAX_HINTS: Record<string, string> = {
  TAB_AS_INDENT: 'Indent with spaces.',
  DUPLICATE_KEY: 'Keep one of the two.',
  BAD_DQ_ESCAPE: "Write a Windows path with / or in 'single quotes'.",
  BAD_ALIAS: 'Put a pattern that starts with * in quotes.',
  BLOCK_AS_IMPLICIT_KEY: 'Check the indentation, and put a value that holds ": " in quotes.',
  MULTILINE_IMPLICIT_KEY: 'Check that each key is followed by a colon and a space.',
};

const COMMA_HINT = 'Inside { }, a comma ends a value: write numbers as 0.95 and 5000.';

export function describeSyntaxError({ code, message }: YAMLError): string {
  if (code === 'MULTIPLE_DOCS') return 'a second YAML document starts here. Remove the --- line.';
  return `${message}. ${SYNTAX_HINTS[code] ?? 'Correct the YAML.'}`;
}

export function describeIssue(issue: z.core.$ZodIssue): ConfigProblem[] {
  const { path } = issue;
  if (issue.code === 'unrecognized_keys') {
    return issue.keys.map((key) => ({ path: [...path, key], message: describeUnknownKey(path, key) }));
  }
  return [{ path, message: describeValue(issue, keyPath(path) || 'the config') }];
}

function describeUnknownKey(parent: readonly PropertyKey[], key: string): string {
  const known = keysAt(parent);
  const problem = `unknown key "${key}"${parent.length > 0 ? ` in ${keyPath(parent)}` : ''}.`;
  if (known.some((name) => name.toLowerCase() === key.toLowerCase())) return `"${key}" is given twice. Keep one.`;
  if (/^\d+$/.test(key)) return `${problem} ${COMMA_HINT}`;
  if (key.includes(':')) return `${problem} Put a space after the colon.`;
  const homes = homesOf(key);
  if (homes.length > 0) return `${problem} Did you mean ${homes.join(' or ')}? Check the indentation.`;
  return problem + (didYouMean(key, known) || (known.length > 0 ? ` The keys here are ${known.join(', ')}.` : ''));
}

function describeValue(issue: z.core.$ZodIssue, key: string): string {
  const { input } = issue;
  const found = describeInput(input);
  switch (issue.code) {
    case 'invalid_type': {
      const expected = TYPE_NAMES[issue.expected] ?? issue.expected;
      if (input === undefined) return `${key} is missing. Give it ${expected}.`;
      return `${key} must be ${expected}, not ${found}.${typeHint(issue.path, issue.expected, input)}`;
    }
    case 'too_big':
      if (typeof input !== 'number') break;
      return (
        `${key} must be ${issue.inclusive ? 'at most' : 'under'} ${issue.maximum}, not ${found}.` +
        (issue.maximum === 1 && input <= 100 ? ` For ${input}%, write ${Number((input / 100).toPrecision(12))}.` : '')
      );
    case 'too_small':
      if (typeof input !== 'number') return issue.minimum === 1 ? `${key} is empty.` : `${key}: ${issue.message}.`;
      return `${key} must be ${issue.inclusive ? 'at least' : 'over'} ${issue.minimum}, not ${found}.`;
    case 'invalid_value':
      return `${key} must be ${issue.values.join(' or ')}, not ${found}.${didYouMean(String(input), issue.values.map(String))}`;
  }
  return `${key}: ${issue.message.replace(/\.$/, '')}.`;
}

function typeHint(path: readonly PropertyKey[], expected: string, input: unknown): string {
  if (input === null && /^\d+$/.test(String(path.at(-1)))) return ` ${COMMA_HINT}`;
  if (expected === 'number' && typeof input === 'string') return ' Leave out units, signs and thousands separators.';
  if (expected === 'string' && typeof input !== 'object') return ' Put it in quotes.';
  const keys = keysAt(path);
  return expected === 'object' && keys.length > 0 ? ` Its keys are ${keys.join(', ')}.` : '';
}

function describeInput(input: unknown): string {
  if (input === null) return 'empty';
  if (typeof input === 'object') return Array.isArray(input) ? 'a list' : 'a map';
  return typeof input === 'string' ? `"${input.slice(0, 60)}"` : String(input);
}
