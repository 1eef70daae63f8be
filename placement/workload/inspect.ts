/** What the readers make of a file, a folder, a glob or a bucket, with no config and nothing scaled. */

import { UserError } from '../../base/errors.js';
import { openIpDatabase } from '../../base/ip-database.js';
import { sum, sumOf } from '../../base/numbers.js';
import { displayPath } from '../../base/text-file.js';
import { DAY_MS } from '../../base/units.js';
import { weightsOf } from './audiences.js';
import { readObjects } from './catalog.js';
import { DemandReader, isDemand } from './demand-reader.js';
import { findFiles, isFolder } from './files.js';
import { countLogs } from './folder-kind.js';
import { ignoredColumns, type Role, usedColumns } from './formats/columns.js';
import { type Finding, Findings, warningsFirst } from './formats/findings.js';
import type { Input } from './formats/input.js';
import { forEachInput } from './inputs.js';
import { type LogOptions, NO_OPTIONS } from './logs/options.js';
import { inferredObjects } from './objects.js';
import { isUrl, listObjects } from './origin.js';
import { peakToMean } from './periods.js';
import { Places } from './places.js';
import { daysCovered, periodWarnings, whyUnreadable } from './scaling.js';
import { serverWarnings, shortServers } from './servers.js';
import { Tally } from './tally.js';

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
  period?: { from: string; to: string; days: number; peakToMean?: number };
  /** Each audience's share of the demand that has a place. */
  places?: Record<string, number>;
  unplacedBecause?: Finding[];
  notes: string[];
}

interface InspectOptions {
  ipDatabase?: string;
  /** As `traffic.logFormat` and `traffic.hosts`. */
  logs?: LogOptions;
  hosts?: readonly string[];
}

export async function inspect(
  path: string,
  { ipDatabase, logs = NO_OPTIONS, hosts }: InspectOptions = {},
): Promise<Inspection> {
  if (isUrl(path)) return inspectContent(path, []);
  const folder = isFolder(path) ? await countLogs(path, logs) : undefined;
  if (folder && (folder.logs === 0 || folder.logs < folder.others)) {
    const note =
      'Warning: this folder is taken as content, though it holds some logs. To read those, name them with a glob.';
    return inspectContent(path, folder.logs > 0 ? [note] : []);
  }

  const notes = new Set<string>();
  const places = new Places(ipDatabase === undefined ? undefined : openIpDatabase(ipDatabase));
  const demand = new DemandReader(inferredObjects(undefined), places, notes, { hosts });
  const catalog = { sizes: new Map<string, number>(), skipped: new Findings() };
  const formats = new Set<string>();
  let first: Input | undefined;

  const isWanted = (input: Input): boolean =>
    folder ? input.kind === 'log' : !first || kindOf(input) === kindOf(first);
  const use = async (input: Input): Promise<void> => {
    first ??= input;
    formats.add(input.format);
    if (kindOf(input) === 'catalog') await readObjects(input, catalog.sizes, { skipped: catalog.skipped, notes });
    else await demand.read(input);
  };
  await forEachInput(await findFiles([path]), { notes, options: logs, isWanted, use });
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
    notes: warningsFirst(notes).notes,
  };
}

function kindOf(input: Input): Inspection['kind'] {
  if (input.kind === 'log') return 'log';
  return isDemand(input) && !(input.kind === 'table' && input.columns.path && input.columns.size)
    ? 'demand'
    : 'catalog';
}

async function inspectContent(path: string, notes: string[]): Promise<Inspection> {
  const sizes = (await listObjects(path)).map(({ sizeBytes }) => sizeBytes);
  const format = isUrl(path) ? 'bucket' : 'folder';
  return { file: path, kind: 'catalog', format, ...catalogFigures(sizes, new Findings()), notes };
}

type Figures = Omit<Inspection, 'file' | 'kind' | 'format' | 'notes'>;

function catalogFigures(sizes: readonly number[], skipped: Findings): Figures {
  const bytes = sum(sizes);
  return { objects: sizes.length, bytes, skipped: skipped.total, skippedBecause: skipped.list() };
}

function demandFigures(input: Input, reader: DemandReader): Figures {
  const columns = input.kind === 'table' ? input.columns : undefined;
  const tallies: Tally[] = [
    reader.logs.tally,
    reader.placeTotals,
    ...[reader.undated, reader.titled, reader.dated].flatMap(Object.values),
  ];
  const byPlace = new Tally();
  for (const tally of tallies) {
    tally.forEach((_slot, place, requests, bytes) => {
      byPlace.add(0, place, requests, bytes);
    });
  }
  const total = columns ? (byPlace.size > 0 ? byPlace.total() : reader.dateTotals.total()) : reader.logs.total;
  const [skipped, unplaced] = columns
    ? [reader.skippedRows, reader.unplacedRows]
    : [reader.logs.skipped, reader.logs.unplaced];
  const weights = [...weightsOf(byPlace, reader.places.ids)].sort(
    ([a, ofA], [b, ofB]) => ofB - ofA || (a < b ? -1 : 1),
  );
  const whole = sumOf(weights, ([, weight]) => weight);

  const objects = reader.objects.settle(new Set());
  reader.logs.addWarnings(objects);
  for (const note of notesOn(reader)) reader.notes.add(note);
  return {
    objects: objects.catalog.paths.length,
    bytes: columns && !columns.bytes ? null : total.bytes,
    requests: columns && !columns.requests ? null : total.requests,
    skipped: skipped.total,
    skippedBecause: skipped.list(),
    period: periodOf(reader),
    places: Object.fromEntries(weights.map(([id, weight]) => [id, weight / whole])),
    unplacedBecause: unplaced.list(),
  };
}

function notesOn({ logs, calendar, dateTotals }: DemandReader): string[] {
  const date = (calendar.isSeries ? calendar : dateTotals).unreadableDate();
  return [
    ...periodWarnings(calendar.isSeries ? calendar : logs.timeline),
    ...serverWarnings(shortServers(logs.spans), logs.timeline.period()?.days ?? 0, true),
    ...(date === undefined ? [] : [`Warning: the ${whyUnreadable(date)}`]),
    ...(logs.unmatched.total > 0 ? [`A plan leaves out ${logs.unmatched.describe('request')}.`] : []),
    ...(logs.firstUnreadable ? [`The first unreadable line is ${logs.firstUnreadable}`] : []),
  ];
}

function periodOf({ logs, calendar, dateTotals, titledDays }: DemandReader): Inspection['period'] {
  const period = logs.timeline.period() ?? (calendar.isSeries ? calendar : dateTotals).period();
  if (period)
    return { from: period.from, to: period.to, days: period.days, peakToMean: peakToMean(period, period.days) };
  if (titledDays.length === 0) return undefined;
  const ends = titledDays.flatMap(({ first, last }) => [first, last]);
  const [from, to] = [Math.min(...ends), Math.max(...ends)].map((day) =>
    new Date(day * DAY_MS).toISOString().slice(0, 10),
  );
  return { from, to, days: daysCovered(titledDays) };
}
