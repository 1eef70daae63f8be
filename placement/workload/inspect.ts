/** What the readers make of a file, a folder, a glob or a bucket, with no config and nothing scaled. */

import { UserError } from '../../base/errors.js';
import { sum, sumOf } from '../../base/numbers.js';
import { displayPath } from '../../base/text-file.js';
import { weightsOf } from './audiences.js';
import { readObjects } from './catalog.js';
import { DemandReader, isDemand } from './demand-reader.js';
import { type FoundFile, findFiles, forEachInput, isFolder } from './files.js';
import { ignoredColumns, type Role, usedColumns } from './formats/columns.js';
import { withInput } from './formats/detect.js';
import { type Finding, Findings } from './formats/findings.js';
import type { Input } from './formats/input.js';
import { inferredObjects } from './objects.js';
import { isUrl, listObjects } from './origin.js';
import { peakToMean } from './periods.js';
import { openIpDatabase, Places } from './places.js';
import { periodWarnings } from './scaling.js';
import { Tally } from './tally.js';

const SAMPLE_FILES = 20;

export interface Inspection {
  file: string;
  kind: 'catalog' | 'log' | 'demand';
  /** Joined by `+` where a folder has several. */
  format: string;
  objects: number;
  /** Of a catalog, stored; of demand, sent. Null where a table has no such column. */
  bytes: number | null;
  requests?: number | null;
  /** The lines or rows that count for nothing. */
  skipped: number;
  skippedBecause: Finding[];
  columns?: Partial<Record<Role, string>>;
  ignoredColumns?: string[];
  period?: { from: string; to: string; days: number; peakToMean: number };
  /** Each audience's share of the demand that has a place. */
  places?: Record<string, number>;
  unplacedBecause?: Finding[];
  notes: string[];
}

interface InspectOptions {
  ipDatabase?: string;
}

export async function inspect(path: string, { ipDatabase }: InspectOptions = {}): Promise<Inspection> {
  if (isUrl(path) || (isFolder(path) && !(await holdsLogs(path)))) return inspectContent(path);

  const notes = new Set<string>();
  const places = new Places(ipDatabase === undefined ? undefined : openIpDatabase(ipDatabase));
  const demand = new DemandReader(inferredObjects(undefined), places, notes);
  const catalog = { sizes: new Map<string, number>(), skipped: new Findings() };
  const formats = new Set<string>();
  let first: Input | undefined;

  const isLogFolder = isFolder(path);
  const isWanted = (input: Input): boolean =>
    isLogFolder ? input.kind === 'log' : !first || kindOf(input) === kindOf(first);
  await forEachInput(await findFiles([path]), notes, isWanted, async (input) => {
    first ??= input;
    formats.add(input.format);
    if (kindOf(input) === 'catalog') await readObjects(input, catalog.sizes, { skipped: catalog.skipped, notes });
    else await demand.read(input);
  });
  if (!first) throw new UserError(`${displayPath(path)} is empty.`);

  const kind = kindOf(first);
  return {
    file: path,
    kind,
    format: [...formats].sort().join('+'),
    ...(kind === 'catalog'
      ? catalogFigures([...catalog.sizes.values()], catalog.skipped)
      : demandFigures(first, demand)),
    ...(first.kind === 'table' && {
      columns: usedColumns(first.columns),
      ignoredColumns: ignoredColumns(first.columns),
    }),
    notes: [...notes],
  };
}

function kindOf(input: Input): Inspection['kind'] {
  if (input.kind === 'log') return 'log';
  return isDemand(input) && !(input.kind === 'table' && input.columns.path && input.columns.size)
    ? 'demand'
    : 'catalog';
}

/** A folder is content, unless at least half of its first files are logs. */
async function holdsLogs(folder: string): Promise<boolean> {
  const sample: FoundFile[] = (await findFiles([folder]).catch(() => [])).slice(0, SAMPLE_FILES);
  const kinds: string[] = [];
  for (const { file } of sample) kinds.push(await withInput(file, async ({ kind }) => kind).catch(() => 'other'));
  const logs = kinds.filter((kind) => kind === 'log').length;
  return logs > 0 && logs * 2 >= kinds.filter((kind) => kind !== 'empty').length;
}

async function inspectContent(path: string): Promise<Inspection> {
  const sizes = (await listObjects(path)).map(({ sizeBytes }) => sizeBytes);
  const format = isUrl(path) ? 'bucket' : 'folder';
  return { file: path, kind: 'catalog', format, ...catalogFigures(sizes, new Findings()), notes: [] };
}

type Figures = Omit<Inspection, 'file' | 'kind' | 'format' | 'notes'>;

function catalogFigures(sizes: readonly number[], skipped: Findings): Figures {
  const bytes = sum(sizes);
  return { objects: sizes.length, bytes, skipped: skipped.total, skippedBecause: skipped.list() };
}

function demandFigures(input: Input, reader: DemandReader): Figures {
  const columns = input.kind === 'table' ? input.columns : undefined;
  const tallies = [reader.logged, reader.placeTotals, ...Object.values(reader.undated), ...Object.values(reader.dated)];
  const byPlace = new Tally();
  for (const tally of tallies) {
    tally.forEach((_slot, place, requests, bytes) => {
      byPlace.add(0, place, requests, bytes);
    });
  }
  const total = columns ? (byPlace.size > 0 ? byPlace.total() : reader.dateTotals.total()) : reader.logTotal;
  const [skipped, unplaced] = columns
    ? [reader.skippedRows, reader.unplacedRows]
    : [reader.skippedLines, reader.unplaced];
  const weights = [...weightsOf(byPlace, reader.places.ids)].sort(
    ([a, ofA], [b, ofB]) => ofB - ofA || (a < b ? -1 : 1),
  );
  const whole = sumOf(weights, ([, weight]) => weight);

  for (const warning of periodWarnings(reader.calendar.isSeries ? reader.calendar : reader.timeline))
    reader.notes.add(warning);
  if (reader.unmatched.total > 0) reader.notes.add(`A plan leaves out ${reader.unmatched.describe('request')}.`);
  if (reader.firstUnreadable) reader.notes.add(`The first unreadable line is ${reader.firstUnreadable}.`);
  return {
    objects: reader.objects.settle(new Set()).catalog.paths.length,
    bytes: columns && !columns.bytes ? null : total.bytes,
    requests: columns && !columns.requests ? null : total.requests,
    skipped: skipped.total,
    skippedBecause: skipped.list(),
    period: periodOf(reader),
    places: Object.fromEntries(weights.map(([id, weight]) => [id, weight / whole])),
    unplacedBecause: unplaced.list(),
  };
}

function periodOf({ timeline, calendar, dateTotals }: DemandReader): Inspection['period'] {
  const period = timeline.period() ?? (calendar.isSeries ? calendar : dateTotals).period();
  return period && { from: period.from, to: period.to, days: period.days, peakToMean: peakToMean(period, period.days) };
}
