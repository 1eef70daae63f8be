/** Streams logs and demand tables into tallies, as they are: `month.ts` scales them to a month. */
import { UserError } from '../../base/errors.js';
import { displayPath } from '../../base/text-file.js';
import { Calendar } from './calendar.js';
import { Findings } from './formats/findings.js';
import type { Days, Input, Row, TableInput } from './formats/input.js';
import { LogReader, type LogSettings } from './log-reader.js';
import { NOT_IN_CATALOG, type ObjectIndex, UNMATCHED } from './objects.js';
import { PlaceCodes } from './place-codes.js';
import { type Places, UNPLACED } from './places.js';
import { Tally } from './tally.js';

const PARTS_AS_WHOLES =
  'Warning: a table counts range requests (status 206) without their bytes, so each is billed as a whole download. Add a column of bytes.';
const EVERY_PLACE = /^((grand |sub)?totals?|sum|all( countries)?|world(wide)?|global):?$/i;

/** Rows that give only one of the two figures get the other from the object's size, once that is known. */
export type TableTallies = Record<'both' | 'requests' | 'bytes', Tally>;

export function isDemand(input: Input): boolean {
  if (input.kind === 'table') return Boolean(input.columns.requests ?? input.columns.bytes);
  return input.kind !== 'listing';
}

export class DemandReader {
  readonly logs: LogReader;
  readonly undated = tableTallies();
  readonly dated = tableTallies();
  readonly calendar = new Calendar();
  /** From tables with no dates whose title states their period: the rows, their total, and each table's days. */
  readonly titled = tableTallies();
  readonly titledTotal = new Tally();
  readonly titledDays: Days[] = [];
  /** From tables with no path column: traffic by place, and by date. */
  readonly placeTotals = new Tally();
  readonly dateTotals = new Calendar();
  /** Of all rows with a path and no date, matched or not. */
  readonly undatedTotal = new Tally();

  readonly skippedRows = new Findings();
  readonly unmatchedRows = new Findings();
  readonly unplacedRows = new Findings();
  rowCount = 0;

  constructor(
    readonly objects: ObjectIndex,
    readonly places: Places,
    readonly notes: Set<string>,
    settings: LogSettings = {},
  ) {
    this.logs = new LogReader(objects, places, notes, settings);
  }

  async read(input: Input): Promise<void> {
    if (!isDemand(input)) {
      const problem = input.kind === 'table' ? 'has no requests or bytes column' : 'is a bucket listing';
      throw new UserError(`${displayPath(input.source.file)} ${problem}, so it is not demand. Is it the catalog?`);
    }
    if (input.kind === 'log') await this.logs.read(input);
    if (input.kind === 'table') await this.readTable(input);
  }

  private async readTable({ read, columns, days, source }: TableInput & Input): Promise<void> {
    const period = columns.date ? 'dated' : days ? 'titled' : 'undated';
    if (days && period === 'titled' && columns.path) this.titledDays.push(days);
    const codes = new PlaceCodes();
    // A row for every place repeats its path's other rows, if there are any.
    const subtotals: Row[] = [];
    const itemised: number[] = [];
    const visit = (row: Row): void => {
      const { requests = 0, bytes = 0, status = 200 } = row;
      if ((status < 200 || status >= 300) && status !== 304) {
        this.skippedRows.add('not answered 2xx or 304', String(status));
        // The row still shows that its date is in the period.
        if (columns.date) (columns.path ? this.calendar : this.dateTotals).add(row.date, 0, 0);
        return;
      }
      this.rowCount++;
      if (row.requests === undefined && row.bytes === undefined) {
        this.skippedRows.add('with no figure', row.path || row.place || row.date);
      } else if (columns.path && EVERY_PLACE.test(row.place)) subtotals.push(row);
      else if (columns.path) {
        codes.see(row.place);
        const slot = this.addRow(row, period);
        if (columns.place && itemised.at(-1) !== slot) itemised.push(slot);
      } else {
        codes.see(row.place);
        if (columns.place) this.placeTotals.add(0, this.placeOf(row), requests, bytes);
        if (columns.date) this.dateTotals.add(row.date, requests, bytes);
      }
    };
    await read(['requests', 'bytes', 'size'], visit, { skipped: this.skippedRows, notes: this.notes });
    const problem = codes.problem();
    if (problem) throw new UserError(`The places in ${displayPath(source.file)} ${problem}`);
    const hasOtherRows = new Set(subtotals.length > 0 ? itemised : []);
    for (const row of subtotals) {
      if (hasOtherRows.has(this.objects.slotOf(row.path, 'typed')))
        this.skippedRows.add("with the total of a path's places");
      else this.addRow({ ...row, place: '' }, period);
    }
  }

  /** Returns the row's slot. */
  private addRow(row: Row, period: 'dated' | 'titled' | 'undated'): number {
    const { requests = 0, bytes = 0 } = row;
    const isDated = period === 'dated';
    if (isDated) this.calendar.add(row.date, requests, bytes);
    else (period === 'titled' ? this.titledTotal : this.undatedTotal).add(0, 0, requests, bytes);
    const slot = this.objects.slotOf(row.path, 'typed');
    if (slot === UNMATCHED) {
      this.unmatchedRows.add(NOT_IN_CATALOG, row.path.split('?', 1)[0]);
      return slot;
    }
    if (isDated) this.calendar.seeObject(slot, row.date);
    if (row.size !== undefined) this.objects.seeSize(slot, row.size, true);
    else if (requests > 0) this.objects.seeSize(slot, Math.round(bytes / requests), false);
    if (row.status === 206 && row.bytes === undefined) this.notes.add(PARTS_AS_WHOLES);
    // A 304 sends none of the object.
    const hasBytes = row.bytes !== undefined || row.status === 304;
    const given = !hasBytes ? 'requests' : requests === 0 ? 'bytes' : 'both';
    this[period][given].add(slot, this.placeOf(row), requests, bytes);
    return slot;
  }

  private placeOf(row: Row): number {
    const place = this.places.numberOf(row.place);
    if (place === UNPLACED && row.place !== '') this.unplacedRows.add('with an unknown place', row.place);
    return place;
  }
}

function tableTallies(): TableTallies {
  return { both: new Tally(), requests: new Tally(), bytes: new Tally() };
}
