/** The catalog first; then the demand, streamed against it, scaled to a month and given its audiences. */

import { messageOf } from '../../base/errors.js';
import { openIpDatabase } from '../../base/ip-database.js';
import { configError, configPath } from '../config/load.js';
import type { LoadedConfig } from '../config/schema.js';
import { configuredWeights, layOut, spreadWeights, type Weights } from './audiences.js';
import { loadCatalog } from './catalog.js';
import { DemandReader, isDemand } from './demand-reader.js';
import { type FoundFile, findFiles } from './files.js';
import { warningsFirst } from './formats/findings.js';
import { forEachInput, isRereadable } from './inputs.js';
import { type LogOptions, logOptions } from './logs/options.js';
import { joinMonth, type Month } from './month.js';
import { inferredObjects, knownObjects } from './objects.js';
import { isUrl } from './origin.js';
import { Places, resolvePlace, UNPLACED } from './places.js';
import { serverWarnings, shortServers } from './servers.js';
import type { Catalog, OriginObject, Workload } from './types.js';

/** Given the origin's listing, as in a deployment, every object of the result is at the origin with that size. */
export async function loadWorkload(loaded: LoadedConfig, origin?: readonly OriginObject[]): Promise<Workload> {
  const { demand } = loaded.config;
  const notes = new Set<string>();
  const configured = configuredWeights(loaded);
  const files = await findDemandFiles(loaded);
  const known = await loadCatalog(loaded, origin, notes);
  if (!known && demand.length === 0) {
    throw configError(loaded, [], 'Nothing says what the library is. Add origin.path, a catalog, or logs as demand.');
  }

  const reader = await readDemand(loaded, files, known, notes);
  checkNotEmpty(loaded, reader);
  const objects = reader.objects.settle(reader.notes);
  reader.logs.addWarnings(objects);
  const { catalog } = objects;
  const month = joinMonth(loaded, reader, objects);
  if (!known) checkInferred(loaded, catalog, reader);
  const weights = month.tally.size > 0 ? configured : assumeIdle(loaded, catalog, reader, month, configured);
  const shares = spreadWeights(loaded, weights, reader, month);
  return {
    catalog,
    demand: layOut(catalog.paths.length, month, reader.places.ids, shares),
    ...warningsFirst(reader.notes),
  };
}

/** Only reading the logs shows each server's period. Where those differ, they are read again with a weight for each. */
async function readDemand(
  loaded: LoadedConfig,
  files: readonly FoundFile[],
  catalog: Catalog | undefined,
  notes: ReadonlySet<string>,
): Promise<DemandReader> {
  const { prefix, ipDatabase, hosts, periodDays } = loaded.config.traffic;
  const declared = declaredOptions(loaded);
  const countryOfAddress = ipDatabase === undefined ? undefined : openIpDatabase(configPath(loaded, ipDatabase));
  const read = async (weights?: Map<string, number>): Promise<DemandReader> => {
    const objects = catalog ? knownObjects(catalog, prefix) : inferredObjects(prefix);
    const reader = new DemandReader(objects, new Places(countryOfAddress), new Set(notes), { hosts, weights });
    const options = { ...declared, sizeOf: objects.sizeOf };
    await forEachInput(files, { notes: reader.notes, options, isWanted: isDemand, use: (input) => reader.read(input) });
    return reader;
  };

  let reader = await read();
  const servers = periodDays === undefined ? shortServers(reader.logs.spans) : [];
  const weights = new Map<string, number>(
    servers.flatMap(({ files, weight }) => (weight ? files.map((file) => [file, weight] as const) : [])),
  );
  const areScaled = weights.size > 0 && files.every(({ file }) => isRereadable(file));
  if (areScaled) reader = await read(weights);
  for (const warning of serverWarnings(servers, reader.logs.timeline.period()?.days ?? 0, areScaled))
    reader.notes.add(warning);
  return reader;
}

function declaredOptions(loaded: LoadedConfig): LogOptions {
  try {
    return logOptions(loaded.config.traffic.logFormat);
  } catch (error) {
    throw configError(loaded, ['traffic', 'logFormat'], `traffic.logFormat ${messageOf(error)}`);
  }
}

async function findDemandFiles(loaded: LoadedConfig): Promise<FoundFile[]> {
  const remote = loaded.config.demand.findIndex(isUrl);
  if (remote >= 0) {
    const wayOut = 'Copy them to a folder first, as "aws s3 sync" or "gcloud storage rsync" does.';
    throw configError(loaded, ['demand', remote], `Demand is read from local files. ${wayOut}`);
  }
  return findFiles(loaded.config.demand.map((path) => configPath(loaded, path))).catch((error: Error) => {
    throw configError(loaded, ['demand'], error.message);
  });
}

/** A failed export must not pass for a library that no one wants: a deployment would tear its sites down. */
function checkNotEmpty(loaded: LoadedConfig, { logs, rowCount, skippedRows }: DemandReader): void {
  const { total: logTotal, skipped: skippedLines, firstUnreadable } = logs;
  if (loaded.config.demand.length === 0 || logTotal.requests + rowCount > 0) return;
  const skipped =
    skippedLines.total > 0 ? skippedLines.describe('line') : skippedRows.total > 0 && skippedRows.describe('row');
  const problem = skipped ? `has no download, only ${skipped}` : 'is empty';
  const wayOut = firstUnreadable
    ? `The first unreadable line is ${firstUnreadable} If a field is mistaken, set traffic.logFormat.`
    : skippedLines.total > 0
      ? 'Export it again, or set traffic.logFormat if its fields were mistaken.'
      : 'Export it again, or remove the demand key to plan with no traffic.';
  throw configError(loaded, ['demand'], `The demand in ${loaded.config.demand.join(', ')} ${problem}. ${wayOut}`);
}

function checkInferred(loaded: LoadedConfig, { paths, sizeBytes }: Catalog, reader: DemandReader): void {
  if (reader.logs.tally.size > 0 || sizeBytes.some((size) => size > 0)) return;
  const problem = paths.length > 0 ? 'The demand tables give no sizes.' : 'The demand names no object.';
  throw configError(loaded, ['demand'], `${problem} Add a catalog or origin.path.`);
}

/** With no demand, one request of no bytes for each object costs nothing, and gives a latency target its meaning. */
function assumeIdle(
  loaded: LoadedConfig,
  catalog: Catalog,
  reader: DemandReader,
  month: Month,
  configured: Weights,
): Weights {
  if (reader.logs.unmatched.total + reader.unmatchedRows.total > 0) {
    const unmatched =
      reader.logs.unmatched.total > 0
        ? reader.logs.unmatched.describe('request')
        : reader.unmatchedRows.describe('row');
    const problem = `None of the demand matches the catalog, whose paths look like "${catalog.paths[0]}". It has ${unmatched}.`;
    throw configError(
      loaded,
      ['demand'],
      `${problem} If URLs start with a folder that paths lack, set traffic.prefix.`,
    );
  }
  reader.notes.add('Warning: there is no demand, so the bill has no traffic in it. Name logs or a table under demand.');
  for (const object of catalog.paths.keys()) month.tally.add(object, UNPLACED, 1, 0);
  if (configured.size > 0 || reader.placeTotals.size > 0 || loaded.config.latency) return configured;
  const id = resolvePlace(loaded.config.origin.location ?? '') ?? 'US';
  reader.notes.add(`With no audience either, clients are taken to be in ${id}.`);
  return new Map([[id, 1]]);
}
