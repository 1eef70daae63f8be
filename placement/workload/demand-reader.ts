/** Streams logs and demand tables into tallies, as they are: `month.ts` scales them to a month. */
import { UserError } from '../../base/errors.js';
import { displayPath } from '../../base/text-file.js';
import { Findings } from './formats/findings.js';
import type { Input, LogEntry, LogInput, Row, Spelling, TableInput } from './formats/input.js';
import { type ObjectIndex, UNMATCHED } from './objects.js';
import { Calendar, Timeline } from './periods.js';
import { PlaceCodes } from './place-codes.js';
import { type Places, UNPLACED } from './places.js';
import { Tally } from './tally.js';

const EVERY_PLACE = /^((grand |sub)?totals?|sum|all( countries)?|world(wide)?|global):?$/i;

/** Rows that give only one of the two figures get the other from the object's size, once that is known. */
export type TableTallies = Record<'both' | 'requests' | 'bytes', Tally>;

export function isDemand(input: Input): boolean {
  if (input.kind === 'table') return Boolean(input.columns.requests ?? input.columns.bytes);
  return input.kind !== 'listing';
}

export class DemandReader {
  readonly logged = new Tally();
  readonly timeline = new Timeline();
  /** The GETs answered 2xx or 304, matched or not. */
  readonly logTotal = { requests: 0, bytes: 0 };
  readonly undated = tableTallies();
  readonly dated = tableTallies();
  readonly calendar = new Calendar();
  /** From tables with no path column: traffic by place, and by date. */
  readonly placeTotals = new Tally();
  readonly dateTotals = new Calendar();
  /** Of all rows with a path and no date, matched or not. */
  readonly undatedTotal = new Tally();

  readonly skippedLines = new Findings();
  readonly skippedRows = new Findings();
  readonly unmatched = new Findings();
  readonly unmatchedRows = new Findings();
  readonly unplaced = new Findings();
  readonly unplacedRows = new Findings();
  rowCount = 0;
  /** `FILE:LINE`. */
  firstUnreadable: string | undefined;

  constructor(
    readonly objects: ObjectIndex,
    readonly places: Places,
    readonly notes: Set<string>,
  ) {}

  async read(input: Input): Promise<void> {
    if (!isDemand(input)) {
      const problem = input.kind === 'table' ? 'has no requests or bytes column' : 'is a bucket listing';
      throw new UserError(`${displayPath(input.source.file)} ${problem}, so it is not demand. Is it the catalog?`);
    }
    if (input.kind === 'log') await this.readLog(input);
    if (input.kind === 'table') await this.readTable(input);
  }

  private readLog({ read, spelling, source }: LogInput & Input): Promise<void> {
    return read((entry, line) => {
      if (!entry) {
        this.firstUnreadable ??= `${displayPath(source.file)}:${line}`;
        return this.skippedLines.add('that cannot be read');
      }
      const { method, status, bytes, timeMs } = entry;
      const isCounted = method === 'GET' && ((status >= 200 && status < 300) || status === 304);
      this.timeline.add(timeMs, isCounted ? 1 : 0, isCounted ? bytes : 0);
      if (isCounted) this.addRequest(entry, spelling);
      else if (method === 'GET') this.skippedLines.add('not answered 2xx or 304', String(status));
      else this.skippedLines.add('of a method other than GET', /^[A-Z]+$/.test(method) ? method : undefined);
    });
  }

  private addRequest(entry: LogEntry, spelling: Spelling): void {
    const { path, bytes, sizeBytes } = entry;
    this.logTotal.requests++;
    this.logTotal.bytes += bytes;
    if (path === undefined) {
      this.unmatched.add('for something other than an object');
      return;
    }
    const slot = this.objects.slotOf(path, spelling);
    // A query may hold a token, and notes go into reports.
    if (slot === UNMATCHED) {
      this.unmatched.add(NOT_IN_CATALOG, path.split('?', 1)[0]);
      return;
    }
    const place = this.places.ofEntry(entry);
    if (place === UNPLACED) this.unplaced.add(...this.places.whyUnplaced(entry));
    if (sizeBytes !== undefined) this.objects.seeSize(slot, sizeBytes, true);
    else if (entry.status !== 304) this.objects.seeSize(slot, bytes, false);
    this.logged.add(slot, place, 1, bytes);
  }

  private async readTable({ read, columns, source }: TableInput & Input): Promise<void> {
    const isDated = columns.date !== undefined;
    const codes = new PlaceCodes();
    // A row for every place repeats its path's other rows, if there are any.
    const subtotals: Row[] = [];
    const itemised = new Set<number>();
    const visit = (row: Row): void => {
      const { requests = 0, bytes = 0 } = row;
      this.rowCount++;
      if (row.requests === undefined && row.bytes === undefined) {
        this.skippedRows.add('with no figure', row.path || row.place || row.date);
      } else if (columns.path && EVERY_PLACE.test(row.place)) subtotals.push(row);
      else if (columns.path) {
        codes.see(row.place);
        const slot = this.addRow(row, isDated);
        if (columns.place) itemised.add(slot);
      } else {
        codes.see(row.place);
        if (columns.place) this.placeTotals.add(0, this.placeOf(row), requests, bytes);
        if (columns.date) this.dateTotals.add(row.date, requests, bytes);
      }
    };
    await read(['requests', 'bytes', 'size'], visit, { skipped: this.skippedRows, notes: this.notes });
    const problem = codes.problem();
    if (problem) throw new UserError(`The places in ${displayPath(source.file)} ${problem}`);
    for (const row of subtotals) {
      if (itemised.has(this.objects.slotOf(row.path, 'typed')))
        this.skippedRows.add("with the total of a path's places");
      else this.addRow({ ...row, place: '' }, isDated);
    }
  }

  /** Returns the row's slot. */
  private addRow(row: Row, isDated: boolean): number {
    const { requests = 0, bytes = 0 } = row;
    if (isDated) this.calendar.add(row.date, requests, bytes);
    else this.undatedTotal.add(0, 0, requests, bytes);
    const slot = this.objects.slotOf(row.path, 'typed');
    if (slot === UNMATCHED) {
      this.unmatchedRows.add(NOT_IN_CATALOG, row.path.split('?', 1)[0]);
      return slot;
    }
    if (isDated) this.calendar.seeObject(slot, row.date);
    if (row.size !== undefined) this.objects.seeSize(slot, row.size, true);
    else if (requests > 0) this.objects.seeSize(slot, Math.round(bytes / requests), false);
    const given = row.bytes === undefined ? 'requests' : requests === 0 ? 'bytes' : 'both';
    (isDated ? this.dated : this.undated)[given].add(slot, this.placeOf(row), requests, bytes);
    return slot;
  }

  private placeOf(row: Row): number {
    const place = this.places.numberOf(row.place);
    if (place === UNPLACED && row.place !== '') this.unplacedRows.add('with an unknown place', row.place);
    return place;
  }
}

export const NOT_IN_CATALOG = 'for a path that is not in the catalog';

function tableTallies(): TableTallies {
  return { both: new Tally(), requests: new Tally(), bytes: new Tally() };
}
