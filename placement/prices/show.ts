/** `edgeplan prices show`: the prices of one region or service as a plan would use them. */

import { UserError } from '../../base/errors.js';
import { printable } from '../../base/format.js';
import { didYouMean } from '../../base/suggest.js';
import { displayPath } from '../../base/text-file.js';
import type { LoadedConfig } from '../config/schema.js';
import { networkFor, providerOf } from '../providers/registry.js';
import type { PriceItem } from '../tariff/price-key.js';
import { UNITS } from '../tariff/price-key.js';
import type { Rate, SourceNote, VmType } from '../tariff/rate.js';
import { pricesFor } from './adjust.js';
import { ageNotes } from './age.js';
import { priceEntries } from './entries.js';
import { loadSnapshot, withRuleLines } from './load.js';
import { BUNDLED_SNAPSHOT } from './snapshot-file.js';

export interface PriceSheet {
  id: string;
  /** Absent for a service. */
  place?: { name: string; country: string; optIn: boolean; isOwn?: boolean };
  /** A file, or `bundled`. For an own machine it is the config. */
  snapshot: string;
  /** `scope` is the `id`, or the service that bills for the region. */
  prices: ({ scope: string; item: PriceItem; detail: string; unit: string } & Rate)[];
  vmTypes: Omit<VmType, 'hour'>[];
  sources: Record<string, SourceNote>;
  notes: string[];
}

/** The provider may be left out. */
function scopeNamed(name: string, scopes: string[]): string {
  const typed = name.trim().toLowerCase();
  const found = scopes.find((scope) => scope === typed) ?? scopes.find((scope) => scope.split(':')[1] === typed);
  if (found) return found;
  const known = scopes.map((scope) => (typed.includes(':') ? scope : scope.split(':')[1]));
  const hint = didYouMean(typed, known) || ` Choose from: ${scopes.join(', ')}.`;
  throw new UserError(printable(`There are no prices for "${name}".${hint}`));
}

export async function priceSheet(loaded: LoadedConfig, name: string): Promise<PriceSheet> {
  const { file, snapshot } = await loadSnapshot(loaded);
  const adjusted = withRuleLines(loaded, () => pricesFor(snapshot, loaded.config));
  const all = priceEntries(adjusted);
  const id = scopeNamed(name, [...new Set(all.map(({ scope }) => scope))]);
  const region = id in adjusted.regions ? { ...adjusted.regions[id], ...networkFor(loaded).region(id) } : undefined;
  const entries = all.filter(
    (entry) => entry.scope === id || (region && providerOf(id).buckets?.isChargedIn?.(region.country, entry)),
  );
  const sources = Object.fromEntries(entries.map(({ rate }) => [rate.source, adjusted.sources[rate.source]]));
  const { isOwn } = region ? providerOf(id) : { isOwn: undefined };
  const from = isOwn ? loaded.file : file;
  return {
    id,
    place: region && { name: region.name, country: region.country, optIn: region.optIn, isOwn },
    snapshot: from === BUNDLED_SNAPSHOT ? 'bundled' : displayPath(from),
    prices: entries.map(({ rate, ...key }) => ({ ...key, unit: UNITS[key.item], ...rate })),
    vmTypes: region?.vmTypes.map(({ hour: _, ...type }) => type) ?? [],
    sources,
    notes: ageNotes(Object.values(sources), loaded.config.prices.maxAgeDays),
  };
}
