/** Tells whether rows with named fields are a log, and which field is which: as declared, as a product's, or by guess. */
import { findColumns } from '../formats/columns.js';
import { plainName, type Sample } from '../formats/records.js';
import { FORMAT_SETTING, listNames, UnknownFormatError } from '../formats/refusal.js';
import type { Source } from '../formats/source.js';
import { areNumbers, areTimes } from '../formats/value-kinds.js';
import { GENERIC, GENERIC_PRODUCTS } from './common-names.js';
import { DIALECTS, type Dialect, type Field, type FieldNames } from './dialects.js';
import { filledByValues } from './guess-fields.js';
import { kindOfRows } from './log-or-table.js';

/** A dialect whose names are those that one file has. */
export interface Match extends Dialect {
  isDeclared?: boolean;
  notes?: string[];
}

/** Undefined where the rows are no log. Throws where they are one, or may be, and cannot be read with confidence. */
export function matchFields(source: Source, sample: Sample, fieldMaps: readonly FieldNames[]): Match | undefined {
  const index = indexNames(sample);
  const product = findProduct(index);
  const guessed = product
    ? filledByValues(checkedForZeros(product, sample), sample, true)
    : guessGeneric(index, sample);

  let declared: Match | undefined;
  for (const map of fieldMaps) {
    const given = resolved(map, index.get('') ?? new Map());
    if (Object.keys(given).length < Object.keys(map).length) continue;
    // A declared field stands alone: a guess must not come before it.
    const rest = { ...guessed.names, ...(given.client && { forwarded: [] }), ...(given.request && { path: [] }) };
    declared = { ...guessed, names: { ...rest, ...given }, isDeclared: true, notes: [] };
    if (lacking(declared).length === 0) return declared;
  }

  const kind = kindOfRows(sample, guessed, product !== undefined);
  if (kind === 'other') return undefined;
  const fields = `Its fields are ${listNames(sample.keys())}.`;
  const setting = `${FORMAT_SETTING}, as in ${suggestion(declared ?? guessed)}`;
  if (kind === 'unclear') {
    const count = findColumns([...sample.keys()]).requests?.name;
    const problem = `has times and statuses like a log, and a count ("${count}") like a table of totals. ${fields}`;
    const wayOut = `If each row is one request, set ${setting}. If the rows are totals, give their times as dates.`;
    throw new UnknownFormatError(source, `${problem} ${wayOut}`, true);
  }
  const missing = lacking(declared ?? guessed);
  if (missing.length === 0) return guessed;
  const own = DIALECTS.find(({ format }) => format === product?.format)?.names;
  const problem = own
    ? `is a log (${guessed.format}) with no ${own[missing[0]]?.[0]} field`
    : `looks like a log, but no field plainly gives the ${missing.join(' or the ').replace('bytes', 'bytes sent')}`;
  const absent = fieldMaps
    .flatMap((map) => Object.values(map).flat())
    .filter((name) => !index.get('')?.has(keyOf(name)));
  const misnamed = absent.length > 0 ? ` The declared format names ${listNames(absent)}, which it lacks.` : '';
  throw new UnknownFormatError(
    source,
    `${problem}. ${fields}${misnamed} Add it to the fields that are logged, or name it in ${setting}.`,
    true,
  );
}

/** The dialect with the names that a header has for its fields. */
export function withNames(dialect: Dialect, header: readonly string[]): Dialect {
  return inFile(dialect, new Map(header.map((name) => [keyOf(name), name] as const).reverse()));
}

/** The fields that a log must have. Without them, errors would count as demand, or no bytes would. */
export function lacking({ names, omitsZero }: Dialect): Field[] {
  const has = (field: Field): boolean => (names[field]?.length ?? 0) > 0;
  const needed: Field[] = [
    ...(has('request') ? [] : ['path' as const]),
    ...(omitsZero ? [] : (['bytes', 'status'] as const)),
  ];
  return needed.filter((field) => !has(field));
}

/** By a name's key, the name as the file has it. */
type Names = Map<string, string>;

const keys = new Map<string, string>();

function keyOf(name: string): string {
  const key = keys.get(name) ?? name.split('.').map(plainName).join('.');
  if (keys.size < 10_000) keys.set(name, key);
  return key;
}

/** The names at the top, and under each record in which a collector may have put the log's own, such as `_source`. */
function indexNames(sample: Sample): Map<string, Names> {
  const byRoot = new Map<string, Names>([['', new Map()]]);
  for (const [name, field] of sample) {
    for (let depth = 0; depth < Math.min(field.keys.length, 3); depth++) {
      const root = field.keys.slice(0, depth).join('.');
      const names = byRoot.get(root) ?? new Map<string, string>();
      const key = keyOf(field.keys.slice(depth).join('.'));
      // Nested as request.uri, a field also goes by request_uri. The reverse would take nginx's log for Caddy's.
      for (const form of [key, key.replaceAll('.', '')]) if (!names.has(form)) names.set(form, name);
      byRoot.set(root, names);
    }
  }
  return byRoot;
}

function resolved(wanted: FieldNames, names: Names): FieldNames {
  const entries = Object.entries(wanted).map(([field, choices]) => {
    return [field, [...new Set(choices.flatMap((choice) => names.get(keyOf(choice)) ?? []))]] as const;
  });
  return Object.fromEntries(entries.filter(([, found]) => found.length > 0));
}

function inFile(dialect: Dialect, names: Names): Dialect {
  const rules = Object.entries(dialect.subrequests ?? {}).map(([name, value]) => [
    names.get(keyOf(name)) ?? name,
    value,
  ]);
  return { ...dialect, names: resolved(dialect.names, names), subrequests: Object.fromEntries(rules) };
}

function findProduct(index: ReadonlyMap<string, Names>): Match | undefined {
  for (const names of index.values()) {
    const dialect = DIALECTS.find(({ names: own, marks = ['path'] }) =>
      marks.every((field) => own[field]?.some((name) => names.has(keyOf(name)))),
    );
    // A field named v is a weak mark, so it counts only as it is written.
    if (dialect && (dialect.format !== 'edgeplan' || names.get('v') === 'v')) return inFile(dialect, names);
  }
  return undefined;
}

/** Where zeros are left out, a field may be missing from a few records, but not from those of a download. */
function checkedForZeros(product: Match, sample: Sample): Match {
  const { status, bytes } = product.names;
  const hasDownload = status
    ? sample.get(status[0])?.values.some((value) => Number(value) === 200)
    : bytes !== undefined;
  return hasDownload && !(status && bytes) ? { ...product, omitsZero: false } : product;
}

function guessGeneric(index: ReadonlyMap<string, Names>, sample: Sample): Match {
  const candidates = [...index.values()].map((names) => {
    const mark = Object.keys(GENERIC_PRODUCTS).find((name) => names.has(keyOf(name)));
    return inFile({ ...GENERIC, ...(mark && GENERIC_PRODUCTS[mark]) }, names);
  });
  const best = candidates.find((candidate) => lacking(candidate).length === 0) ?? candidates[0];
  // A name may mislead: "time" may be a duration, and "status" a cache's HIT.
  const holding = (field: Field, fits: (values: unknown[]) => boolean): string[] =>
    (best.names[field] ?? []).filter((name) => {
      const values = sample.get(name)?.values ?? [];
      return values.length === 0 || fits(values);
    });
  const isTime = (values: unknown[]): boolean => areTimes(values) || (areNumbers(values) && Number(values[0]) > 6e8);
  const names = { ...best.names, status: holding('status', areNumbers), time: holding('time', isTime) };
  return filledByValues({ ...best, names }, sample, false);
}

/** What was found, as the setting would say it. */
function suggestion(match: Match): string {
  const shown: Field[] = ['time', 'path', 'request', 'status', 'bytes'];
  const missing = lacking(match);
  const entries = shown.flatMap((field) => {
    const name = missing.includes(field) ? 'FIELD' : match.names[field]?.[0];
    return name === undefined ? [] : [`${field}: ${/^[a-z_][\w.-]*$/i.test(name) ? name : JSON.stringify(name)}`];
  });
  return `{ ${entries.join(', ')} }`;
}
