import { join } from 'node:path';
import { stringify } from 'yaml';
import { loadConfig } from '../../../placement/config/load.js';
import { configSchema } from '../../../placement/config/schema.js';
import { priceBook } from '../../../placement/prices/book.js';
import { BUNDLED_SNAPSHOT, readSnapshot } from '../../../placement/prices/snapshot-file.js';
import { networkFor } from '../../../placement/providers/registry.js';
import { tempFolder } from '../../support/files.js';

export const bundled = await readSnapshot(BUNDLED_SNAPSHOT);

export function bookWith(settings = {}) {
  return priceBook(bundled, configSchema.parse({ prices: settings }), networkFor());
}

export const pricesOf = ({ tiers }) => tiers.map(({ usd }) => usd);
export const startsOf = ({ tiers }) => tiers.map(({ from }) => from);

/** A folder with a config, loaded; `pin` is where its snapshot goes. */
export async function project(config = {}, files = {}) {
  const folder = tempFolder({ 'edgeplan.yaml': stringify({ catalog: 'catalog.csv', ...config }), ...files });
  return { folder, pin: join(folder, 'edgeplan.prices.json'), loaded: await loadConfig(join(folder, 'edgeplan.yaml')) };
}
