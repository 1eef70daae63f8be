/** A JSON file as records: its own, or those of the list that each of its values wraps. */
import { basename } from 'node:path';
import { plural } from '../../../base/format.js';
import type { Remarks } from './input.js';
import { isJsonLines, isSpreadJson, jsonLines, jsonValues } from './json-records.js';
import { peek } from './peek.js';
import { isObject, isPresent, type JsonObject, type Records, SAMPLE_RECORDS } from './records.js';
import { lineError, type Source } from './source.js';

/** What S3, its CLI and Google's APIs put in a page that is not the last. */
const NEXT_PAGE = ['NextToken', 'NextContinuationToken', 'NextMarker', 'NextKeyMarker', 'nextPageToken'];
const FOLDER_LISTS = ['CommonPrefixes', 'prefixes'];
const DELETE_MARKERS = 'DeleteMarkers';

/** Undefined where the file is not JSON. */
export async function jsonRecords(source: Source, lines: readonly string[]): Promise<Records | undefined> {
  const asLines = isJsonLines(source, lines);
  if (!asLines && !isSpreadJson(source.head) && !/^\s*\{\s*["}]/.test(source.head)) return undefined;
  const [start, batches] = await peek((asLines ? jsonLines : jsonValues)(source), SAMPLE_RECORDS);
  const values = start.flat().map(({ value }) => value);
  return { format: 'json', sample: values.filter(isObject).slice(0, SAMPLE_RECORDS), batches: () => batches };
}

/** Takes each record for a page of an API's answer, as `aws s3api` prints it. */
export function unwrapped(source: Source, pages: Records): Records {
  return {
    format: pages.format,
    sample: pages.sample
      .flatMap((page) => recordsOf(page).slice(0, SAMPLE_RECORDS).filter(isObject))
      .slice(0, SAMPLE_RECORDS),
    async *batches(remarks) {
      let last: JsonObject = {};
      for await (const batch of pages.batches(remarks)) {
        for (const { value: page, line } of batch) {
          if (!isObject(page)) throw lineError(source, line, 'this line is not a JSON record.');
          noteLeftOut(page, remarks);
          yield recordsOf(page).map((value) => ({ value, line }));
          last = page;
        }
      }
      const sign = last.IsTruncated === true ? 'IsTruncated' : NEXT_PAGE.find((key) => isPresent(last[key]));
      if (sign) {
        const problem = `${basename(source.file)} is incomplete: its ${sign} says that more pages follow`;
        remarks.notes.add(`Warning: ${problem}. Unless those are given too, export it again with no limit.`);
      }
    },
  };
}

/** The one list of records in a value; or its entries, if it is a map from path to size. */
function recordsOf(page: JsonObject): unknown[] {
  const entries = Object.entries(page);
  const lists = entries.filter(
    ([key, value]) =>
      Array.isArray(value) && isObject(value[0]) && key !== DELETE_MARKERS && !FOLDER_LISTS.includes(key),
  );
  if (lists.length === 1) return lists[0][1] as unknown[];
  const isSizes = entries.every(([, size]) => typeof size === 'number') && entries.some(([path]) => /[./]/.test(path));
  return isSizes ? entries.map(([path, size]) => ({ path, size })) : [];
}

function noteLeftOut(page: JsonObject, { skipped, notes }: Remarks): void {
  const lengthOf = (key: string): number => (Array.isArray(page[key]) ? page[key].length : 0);
  if (lengthOf(DELETE_MARKERS) > 0) skipped.add('for a delete marker', undefined, lengthOf(DELETE_MARKERS));
  const folders = Math.max(...FOLDER_LISTS.map(lengthOf));
  if (folders > 0) {
    notes.add(`Warning: the listing leaves out what is in ${plural(folders, 'folder')}. List with no delimiter.`);
  }
}
