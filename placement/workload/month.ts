/** Joins what was read into one month of traffic by object and place. */

import { plural } from '../../base/format.js';
import { sumOf } from '../../base/numbers.js';
import type { LoadedConfig } from '../config/schema.js';
import { percent } from './checks/share.js';
import type { DemandReader, TableTallies } from './demand-reader.js';
import { NOT_IN_CATALOG, type SettledObjects, UNMATCHED } from './objects.js';
import { type Scaling, scaleDatedTables, scaleLogs, scaleTitledTables, scaleUndatedTables } from './scaling.js';
import { Tally, type Traffic } from './tally.js';

/** A count of rows does not show that they hold much of the traffic, so from this share on a warning does. */
const NOTABLE_SHARE = 0.1;

export interface Month {
  /** By object and place number. */
  tally: Tally;
  peakToMean: number;
}

export function joinMonth(loaded: LoadedConfig, reader: DemandReader, objects: SettledObjects): Month {
  const tally = new Tally();
  const { sizeBytes } = objects.catalog;
  const parts: (Scaling & { weight: number })[] = [];

  const join = (
    tallies: Partial<TableTallies>,
    read: Traffic,
    scaling: Scaling,
    miss: (path: string, requests: number) => void,
  ): void => {
    const joined = new Tally();
    const matched = new Tally();
    for (const [given, part] of Object.entries(tallies)) {
      part.forEach((slot, place, givenRequests, givenBytes) => {
        const object = objects.objectOf(slot);
        if (object === UNMATCHED) {
          miss(objects.pathOf(slot), givenRequests);
          return;
        }
        matched.add(0, 0, givenRequests, givenBytes);
        const requests =
          (given === 'bytes' ? givenBytes / (sizeBytes[object] || givenBytes || 1) : givenRequests) * scaling.factor;
        const bytes = (given === 'requests' ? givenRequests * sizeBytes[object] : givenBytes) * scaling.factor;
        if (requests === 0 && bytes === 0) return;
        tally.add(object, place, requests, bytes);
        joined.add(0, 0, requests, bytes);
      });
    }
    warnOfUnmatched(read, matched.total(), reader.notes);
    const { requests, bytes } = joined.total();
    if (joined.size > 0) parts.push({ ...scaling, weight: bytes || requests });
  };
  const missRow = (path: string): void => reader.unmatchedRows.add(NOT_IN_CATALOG, path);
  const hasRows = (tallies: TableTallies): boolean => Object.values(tallies).some(({ size }) => size > 0);

  if (reader.logs.tally.size > 0) {
    const missRequests = (path: string, count: number): void =>
      reader.logs.unmatched.add(NOT_IN_CATALOG, `/${path}`, count);
    join({ both: reader.logs.tally }, reader.logs.weighted, scaleLogs(loaded, reader), missRequests);
  }
  if (hasRows(reader.dated)) join(reader.dated, reader.calendar.total(), scaleDatedTables(loaded, reader), missRow);
  if (hasRows(reader.titled))
    join(reader.titled, reader.titledTotal.total(), scaleTitledTables(loaded, reader), missRow);
  if (hasRows(reader.undated))
    join(reader.undated, reader.undatedTotal.total(), scaleUndatedTables(loaded, reader), missRow);
  noteLeftOut(reader);
  return { tally, peakToMean: loaded.config.traffic.peakToMean ?? joinPeaks(parts, reader.notes) };
}

function warnOfUnmatched(read: Traffic, matched: Traffic, notes: Set<string>): void {
  const measure = read.bytes > 0 ? 'bytes' : 'requests';
  const share = 1 - matched[measure] / read[measure];
  if (share >= NOTABLE_SHARE) {
    notes.add(
      `Warning: ${percent(share)} of the demand's ${measure} match no object of the catalog, and are not on the bill.`,
    );
  }
}

/** As if the peaks of all parts came at the same time. */
function joinPeaks(parts: readonly (Scaling & { weight: number })[], notes: Set<string>): number {
  if (parts.length === 0) return 1;
  const whole = sumOf(parts, ({ weight }) => weight);
  const peakToMean = sumOf(parts, (part) => part.peakToMean * (part.weight / whole));
  const times = `${Number(peakToMean.toFixed(1))} times the mean rate`;
  notes.add(
    parts.some(({ isPeakAssumed }) => isPeakAssumed)
      ? `The peak is assumed to be ${times}. Set traffic.peakToMean if you know it.`
      : `The demand peaks at ${times}.`,
  );
  return Math.max(1, peakToMean);
}

function noteLeftOut({ notes, ...reader }: DemandReader): void {
  const kinds = [
    [reader.logs.skipped, 'Skipped', 'log line'],
    [reader.skippedRows, 'Skipped', 'demand row'],
    [reader.logs.unmatched, 'Left out', 'request'],
    [reader.unmatchedRows, 'Left out', 'demand row'],
    [reader.logs.unplaced, 'Could not place', 'request'],
    [reader.unplacedRows, 'Could not place', 'demand row'],
  ] as const;
  for (const [findings, verb, noun] of kinds) {
    if (findings.total > 0) notes.add(`${verb} ${findings.describe(noun)}.`);
  }
  if (reader.logs.firstUnreadable) notes.add(`The first unreadable line is ${reader.logs.firstUnreadable}`);
  const edge = reader.places.placedByEdge;
  if (edge > 0)
    notes.add(`Placed ${plural(edge, 'request')} in the country of the edge that answered, not of the client.`);
}
