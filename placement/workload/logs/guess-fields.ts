/** Finds by their values the fields whose names say nothing. Never the bytes: any number could be those. */
import { findColumns } from '../formats/columns.js';
import type { Sample } from '../formats/records.js';
import { areDates, areNumbers, areStatuses, areTimes, isMethod, mostly } from '../formats/value-kinds.js';
import { areAddresses, rankAddressFields } from './addresses.js';
import { type Dialect, type Field, type FieldNames, isCdnFormat } from './dialects.js';

/** Names of what the server, or one behind it, did and is. */
const NOT_THE_CLIENT =
  /upstream|backend|origin(?!al)|target|serv(er|ice)|local(?!time)|dest|^dst|node|pod|realip.?remote|proxy|^s.?ip$|^(http.?)?host|(^|\.)host\./i;

const SENT = /byte|sent|transfer|written|deliver|served|download|egress/i;
const RECEIVED = /req|read|receiv|rcvd|in\b|^cs|time|ms$/i;
const REQUEST_LINE = /^"?[A-Z]+ \S+ HTTP\//;

/** A product's status, path and country are taken only by their own names, since it has others like them. */
export function filledByValues(dialect: Dialect, sample: Sample, isProduct: boolean): Dialect & { notes: string[] } {
  const names: FieldNames = { ...dialect.names };
  const { size, bytes, requests } = findColumns([...sample.keys()]);
  const valuesOf = (name: string): unknown[] => sample.get(name)?.values ?? [];
  const has = (field: Field): boolean => (names[field]?.length ?? 0) > 0;
  const unused = (fits: (values: unknown[], name: string) => boolean): string[] => {
    const taken = [...Object.values(names).flat(), size?.name, bytes?.name, requests?.name];
    return [...sample.keys()].filter(
      (name) => !taken.includes(name) && !NOT_THE_CLIENT.test(name) && fits(valuesOf(name), name),
    );
  };
  const matching = (form: RegExp): string[] =>
    unused((values, name) => !/refer/i.test(name) && mostly(values, (text) => form.test(text)));
  /** Two fields that disagree leave the choice to the user. */
  const agreed = (found: string[]): string[] =>
    found.every((name) => valuesOf(name).join() === valuesOf(found[0]).join()) ? found.slice(0, 1) : [];

  if (!has('time')) {
    const written = names.date?.filter((name) => areTimes(valuesOf(name))) ?? [];
    // A number of bytes may look like a time, so a written time comes first.
    const isText = (name: string): number => Number(String(valuesOf(name)[0]).includes(':'));
    names.time = [
      ...written,
      ...unused((values, name) => areTimes(values) && !/modified|expire/i.test(name)).sort(
        (a, b) => isText(b) - isText(a),
      ),
    ].slice(0, 1);
  }
  if (!has('date')) names.date = unused((values) => areDates(values) && !areTimes(values)).slice(0, 1);
  if (!has('method') && !has('operation')) names.method = unused((values) => mostly(values, isMethod)).slice(0, 1);

  const others = isCdnFormat(dialect.format) && has('client') ? [] : unused(areAddresses);
  const lineCount = Math.max(...[...sample.values()].map(({ values }) => values.length));
  const fields = [...(names.client ?? []), ...others].map((name) => ({
    key: name,
    values: valuesOf(name).map(String),
    seemsForwarded: /forward|fwd|xff|real|connecting|true/i.test(name),
  }));
  names.client = rankAddressFields(fields, lineCount);

  if (isProduct) return { ...dialect, names, notes: [] };

  // `size` is the bytes sent in some logs, and the object's size in those that have another field for them.
  const isSent = (values: unknown[], name: string): boolean =>
    SENT.test(name) && !RECEIVED.test(name) && areNumbers(values);
  if (
    names.bytes?.every((name) => /(^|\.)size$/i.test(name)) &&
    [...sample].some(([name, { values }]) => isSent(values, name))
  )
    names.bytes = [];
  if (!has('status')) names.status = agreed(unused(areStatuses));
  // S3 and others call the whole request line a URI.
  const lines = names.path?.filter((name) => mostly(valuesOf(name), (text) => REQUEST_LINE.test(text))) ?? [];
  names.path = names.path?.filter((name) => !lines.includes(name));
  names.request = [...(names.request ?? []), ...lines];
  if (!has('request')) names.request = agreed(matching(REQUEST_LINE));
  if (!has('path') && !has('request')) names.path = agreed(matching(/^(\/|https?:\/\/)/));
  if (!has('country')) names.country = unused((_, name) => /country/i.test(name)).slice(0, 1);
  const countries = has('country') ? [] : matching(/^[A-Z]{2}$/);
  const notes = countries.map(
    (name) => `The field "${name}" was ignored. If it gives the country, say so in traffic.logFormat.`,
  );
  return { ...dialect, names, notes };
}
