import { existsSync } from 'node:fs';
import { displayPath } from '../../base/text-file.js';
import { configError, configPath } from '../config/load.js';
import type { LoadedConfig } from '../config/schema.js';
import { networkFor } from '../providers/registry.js';
import { UnmatchedRule } from './adjust.js';
import { type PriceBook, priceBook } from './book.js';
import type { Snapshot } from './snapshot.js';
import { BUNDLED_SNAPSHOT, readSnapshot } from './snapshot-file.js';

const DEFAULT_PIN = 'edgeplan.prices.json';

/** Where the project's snapshot is, or will be after its first refresh. */
export function pinnedSnapshotFile(loaded: LoadedConfig): string {
  return configPath(loaded, loaded.config.prices.snapshot ?? DEFAULT_PIN);
}

/** The snapshot that the project pins, or else the bundled one. */
export async function loadSnapshot(loaded: LoadedConfig): Promise<{ file: string; snapshot: Snapshot }> {
  const pinned = pinnedSnapshotFile(loaded);
  const exists = existsSync(pinned);
  if (!exists && loaded.config.prices.snapshot) {
    throw configError(
      loaded,
      ['prices', 'snapshot'],
      `prices.snapshot names ${displayPath(pinned)}, which does not exist. Run \`edgeplan prices refresh\` to write it, or remove the key.`,
    );
  }
  const file = exists ? pinned : BUNDLED_SNAPSHOT;
  return { file, snapshot: await readSnapshot(file) };
}

/** Runs `adjust`, and gives the line of any discount or override that matches no price. */
export function withRuleLines<T>(loaded: LoadedConfig, adjust: () => T): T {
  try {
    return adjust();
  } catch (error) {
    throw error instanceof UnmatchedRule ? configError(loaded, error.path, error.message) : error;
  }
}

export async function loadPriceBook(loaded: LoadedConfig): Promise<PriceBook> {
  const { snapshot } = await loadSnapshot(loaded);
  return withRuleLines(loaded, () => priceBook(snapshot, loaded.config, networkFor(loaded)));
}
