/** Rows whose fields have names, from JSON, Parquet or a header; and a sample of them, by which their kind is told. */
import type { Remarks } from './input.js';

export const SAMPLE_RECORDS = 200;
const SAMPLE_DEPTH = 5;

export type JsonObject = Record<string, unknown>;

export interface JsonRecord {
  /** Undefined for a line of JSON lines that is not JSON. */
  value: unknown;
  line: number;
}

export interface Records {
  /** `json` or `parquet`. */
  format: string;
  sample: JsonObject[];
  /** Can be read once. Top-level fields that are not `wanted` may be left out. */
  batches(remarks: Remarks, wanted?: readonly string[]): AsyncIterable<JsonRecord[]>;
}

/** By field name, with dots where it is nested. */
export type Sample = Map<string, SampledField>;

export interface SampledField {
  /** The way to the field in a record. */
  keys: string[];
  /** Those that are not empty, in the order of the rows. */
  values: unknown[];
}

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isPresent(value: unknown): boolean {
  return value !== undefined && value !== null && value !== '-' && value !== '';
}

export function sampleOfRecords(records: readonly JsonObject[]): Sample {
  const sample: Sample = new Map();
  const add = (value: unknown, keys: string[]): void => {
    if (isObject(value)) {
      if (keys.length < SAMPLE_DEPTH) for (const key of Object.keys(value)) add(value[key], [...keys, key]);
      return;
    }
    const name = keys.join('.');
    const field = sample.get(name) ?? { keys, values: [] };
    sample.set(name, field);
    // A header is logged as a list of its values.
    const first = Array.isArray(value) ? value[0] : value;
    if (isPresent(first)) field.values.push(first);
  };
  for (const record of records) add(record, []);
  return sample;
}

export function sampleOfRows(names: readonly string[], rows: readonly (readonly string[])[]): Sample {
  const body = rows.filter((cells) => cells.length > 1 && cells[0] !== names[0]);
  const valuesAt = (column: number): string[] => body.map((cells) => cells[column]).filter(isPresent);
  return new Map(names.map((name) => [name, { keys: [name], values: valuesAt(names.indexOf(name)) }]));
}

/** `cs(User-Agent)`, `cs_user_agent` and `csUserAgent` are one name. */
export function plainName(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\d]/gu, '');
}
