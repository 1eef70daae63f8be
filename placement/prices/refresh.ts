import { existsSync } from 'node:fs';
import { ExitCode, UserError } from '../../base/errors.js';
import type { LoadedConfig } from '../config/schema.js';
import { renderRefreshFailure } from '../report/refresh-text.js';
import { type AppliedQuotes, applyQuotes } from './apply-quotes.js';
import type { PriceKey } from './entries.js';
import type { Patience } from './live/download.js';
import { liveAwsQuotes, liveGcpQuotes, type Quotes, savedQuotes } from './live/quotes.js';
import { pinnedSnapshotFile } from './load.js';
import { refreshableKeys, scopesInUse } from './refresh-scope.js';
import type { Provider, Snapshot } from './snapshot.js';
import { BUNDLED_SNAPSHOT, readSnapshot, writeSnapshot } from './snapshot-file.js';

export interface RefreshOptions extends Patience {
  /** Refresh this provider's prices only. */
  provider?: Provider;
  /** Write the prices that were read even if others were not. Default: the config's `prices.allowPartialRefresh`. */
  allowPartial?: boolean;
  /** Saved replies of the price APIs, to read in place of the network. */
  files?: readonly string[];
  onProgress?(line: string): void;
}

export interface RefreshReport extends AppliedQuotes {
  file: string;
}

function ofProvider(keys: PriceKey[], provider: Provider | undefined): PriceKey[] {
  return keys.filter(({ scope }) => !provider || scope.startsWith(`${provider}:`));
}

async function liveQuotes(
  loaded: LoadedConfig,
  snapshot: Snapshot,
  keys: PriceKey[],
  options: RefreshOptions,
): Promise<Quotes> {
  const { allowPartial, onProgress = () => {} } = options;
  const scopes = scopesInUse(loaded, snapshot);
  const wanted = keys.filter(({ scope }) => scopes.has(scope));
  if (wanted.length === 0)
    throw new UserError(`The config allows no ${options.provider} region, so there is nothing to refresh.`);
  const gcp = await liveGcpQuotes(ofProvider(wanted, 'gcp'), snapshot, options, onProgress);
  // AWS's files are gigabytes, which a refresh that has already failed should not wait for.
  const gcpIsDown = gcp.size > 0 && [...gcp.values()].every((quote) => quote instanceof Error);
  if (gcpIsDown && !allowPartial) return gcp;
  const aws = await liveAwsQuotes(ofProvider(wanted, 'aws'), loaded.config.prices.awsApi, options, onProgress);
  return new Map([...aws, ...gcp]);
}

/** Reads today's prices into the snapshot that the project pins. If it throws, the file is as it was. */
export async function refreshPrices(loaded: LoadedConfig, options: RefreshOptions = {}): Promise<RefreshReport> {
  const { files, allowPartial = loaded.config.prices.allowPartialRefresh } = options;
  const file = pinnedSnapshotFile(loaded);
  const snapshot = await readSnapshot(existsSync(file) ? file : BUNDLED_SNAPSHOT);
  const keys = ofProvider(refreshableKeys(snapshot), options.provider);
  const quotes = files
    ? await savedQuotes(keys, snapshot, files)
    : await liveQuotes(loaded, snapshot, keys, { ...options, allowPartial });
  const report = { file, ...applyQuotes(snapshot, quotes, files !== undefined) };
  if (report.missing.length > 0 && (report.read === 0 || !allowPartial)) {
    throw new UserError(renderRefreshFailure(report), ExitCode.failed);
  }
  if (report.read === 0) {
    const problem = report.older > 0 ? "are all older than the snapshot's" : 'include none that edgeplan uses';
    throw new UserError(`The prices in ${files?.join(', ')} ${problem}. Save the provider's current lists.`);
  }
  await writeSnapshot(file, snapshot);
  return report;
}
