import { existsSync } from 'node:fs';
import { ExitCode, UserError } from '../../base/errors.js';
import { printable } from '../../base/format.js';
import type { LoadedConfig } from '../config/schema.js';
import { pinnedSnapshotFile } from '../prices/load.js';
import type { Snapshot } from '../prices/snapshot.js';
import { BUNDLED_SNAPSHOT, readSnapshot, writeSnapshot } from '../prices/snapshot-file.js';
import type { Patience } from '../providers/common/download.js';
import type { Quotes } from '../providers/common/feed.js';
import type { Provider } from '../providers/common/provider.js';
import { providers } from '../providers/registry.js';
import type { PriceKey } from '../tariff/price-key.js';
import { type AppliedQuotes, applyQuotes } from './apply-quotes.js';
import { describeMissing } from './failure.js';
import { savedQuotes } from './saved-files.js';
import { keysOf, refreshableKeys, scopesInUse } from './scope.js';

export interface RefreshOptions extends Patience {
  /** Refresh this provider's prices only. */
  provider?: string;
  /** Write the prices that were read even if others were not. Default: the config's `prices.allowPartialRefresh`. */
  allowPartial?: boolean;
  /** Saved replies of the price APIs, to read in place of the network. */
  files?: readonly string[];
  onProgress?(line: string): void;
}

export interface RefreshReport extends AppliedQuotes {
  file: string;
}

function ofProvider(keys: PriceKey[], name: string | undefined): PriceKey[] {
  if (name === undefined) return keys;
  const fed = providers().filter(({ feed }) => feed);
  const provider = fed.find((one) => one.name === name);
  if (provider) return keysOf(provider, keys);
  throw new UserError(printable(`--provider must be one of ${fed.map((one) => one.name).join(', ')}, not "${name}".`));
}

async function liveQuotes(
  loaded: LoadedConfig,
  snapshot: Snapshot,
  keys: PriceKey[],
  options: RefreshOptions,
): Promise<{ quotes: Quotes; untried: string[] }> {
  const { allowPartial, onProgress = () => {} } = options;
  const scopes = scopesInUse(loaded, snapshot);
  const wanted = keys.filter(({ scope }) => scopes.has(scope));
  if (wanted.length === 0) {
    throw new UserError(`The config allows no ${options.provider ?? 'rented'} region, so there is nothing to refresh.`);
  }
  const context = { ...options, onProgress, settings: loaded.config.prices };
  const quotes = new Map<Provider, Quotes>();
  const untried: string[] = [];
  let hasFailed = false;
  for (const provider of providers().toSorted((a, b) => Number(!!a.feed?.isLarge) - Number(!!b.feed?.isLarge))) {
    const own = keysOf(provider, wanted);
    if (!provider.feed || own.length === 0) continue;
    if (hasFailed && provider.feed.isLarge) {
      untried.push(provider.name);
      continue;
    }
    const read = await provider.feed.live(own, snapshot, context);
    hasFailed ||= !allowPartial && [...read.values()].every((quote) => quote instanceof Error);
    quotes.set(provider, read);
  }
  return { quotes: new Map(providers().flatMap((provider) => [...(quotes.get(provider) ?? [])])), untried };
}

/** Reads today's prices into the snapshot that the project pins. If it throws, the file is as it was. */
export async function refreshPrices(loaded: LoadedConfig, options: RefreshOptions = {}): Promise<RefreshReport> {
  const { files, allowPartial = loaded.config.prices.allowPartialRefresh } = options;
  const file = pinnedSnapshotFile(loaded);
  const snapshot = await readSnapshot(existsSync(file) ? file : BUNDLED_SNAPSHOT);
  const keys = ofProvider(refreshableKeys(snapshot), options.provider);
  const { quotes, untried } = files
    ? { quotes: await savedQuotes(keys, snapshot, files), untried: [] }
    : await liveQuotes(loaded, snapshot, keys, { ...options, allowPartial });
  const report = { file, ...applyQuotes(snapshot, quotes, files !== undefined) };
  if (report.missing.length > 0 && (report.read === 0 || !allowPartial)) {
    throw new UserError(describeMissing(report, untried), ExitCode.failed);
  }
  if (report.read === 0) {
    const problem = report.older > 0 ? "are all older than the snapshot's" : 'include none that edgeplan uses';
    throw new UserError(`The prices in ${files?.join(', ')} ${problem}. Save the provider's current lists.`);
  }
  await writeSnapshot(file, snapshot);
  return report;
}
