/** `edgeplan prices show`: the prices of one region or service as a plan would use them. */
import { UserError } from '../../base/errors.js';
import { formatCount, printable } from '../../base/format.js';
import { didYouMean } from '../../base/suggest.js';
import { formatTable } from '../../base/table.js';
import { displayPath } from '../../base/text-file.js';
import type { LoadedConfig } from '../config/schema.js';
import { loadNetwork } from '../network/load.js';
import { formatTiers } from '../report/refresh-text.js';
import { joinSections } from '../report/terminal.js';
import { adjustPrices } from './adjust.js';
import { ageNotes } from './age.js';
import { destinationOf } from './destinations.js';
import { type PriceEntry, type PriceItem, priceEntries, Service, UNITS } from './entries.js';
import { loadSnapshot, withRuleLines } from './load.js';
import type { Rate, SourceNote, VmType } from './snapshot.js';
import { BUNDLED_SNAPSHOT } from './snapshot-file.js';

export interface PriceSheet {
  id: string;
  /** Absent for a service. */
  place?: { name: string; country: string; optIn: boolean };
  /** A file, or `bundled`. */
  snapshot: string;
  /** `scope` is the `id`, or the service that bills for the region. */
  prices: ({ scope: string; item: PriceItem; detail: string; unit: string } & Rate)[];
  vmTypes: Omit<VmType, 'hour'>[];
  sources: Record<string, SourceNote>;
  notes: string[];
}

/** No region's name is used by both providers, so the prefix may be left out. */
function scopeNamed(name: string, scopes: string[]): string {
  const typed = name.trim().toLowerCase();
  const found = scopes.find((scope) => scope === typed || scope.split(':')[1] === typed);
  if (found) return found;
  const known = scopes.map((scope) => (typed.includes(':') ? scope : scope.split(':')[1]));
  const hint = didYouMean(typed, known) || ` Choose from: ${scopes.join(', ')}.`;
  throw new UserError(printable(`There are no prices for "${name}".${hint}`));
}

/** What Cloud Storage charges for bytes that leave a bucket in this country. */
function leavesBucketIn(country: string, { scope, item, detail }: PriceEntry): boolean {
  const area = destinationOf('bucket-transfer', country);
  return scope === Service['cloud-storage'] && (item === 'egress' || detail.startsWith(`${area} to `));
}

export async function priceSheet(loaded: LoadedConfig, name: string): Promise<PriceSheet> {
  const { file, snapshot } = await loadSnapshot(loaded);
  const adjusted = withRuleLines(loaded, () => adjustPrices(snapshot, loaded.config.prices));
  const all = priceEntries(adjusted);
  const id = scopeNamed(name, [...new Set(all.map(({ scope }) => scope))]);
  const region = id in adjusted.regions ? { ...adjusted.regions[id], ...loadNetwork().region(id) } : undefined;
  const entries = all.filter(
    (entry) => entry.scope === id || (region?.provider === 'gcp' && leavesBucketIn(region.country, entry)),
  );
  const sources = Object.fromEntries(entries.map(({ rate }) => [rate.source, adjusted.sources[rate.source]]));
  return {
    id,
    place: region && { name: region.name, country: region.country, optIn: region.optIn },
    snapshot: file === BUNDLED_SNAPSHOT ? 'bundled' : displayPath(file),
    prices: entries.map(({ rate, ...key }) => ({ ...key, unit: UNITS[key.item], ...rate })),
    vmTypes: region?.vmTypes.map(({ hour: _, ...type }) => type) ?? [],
    sources,
    notes: ageNotes(Object.values(sources), loaded.config.prices.maxAgeDays),
  };
}

export function renderPriceSheet({ id, place, snapshot, prices, vmTypes, sources, notes }: PriceSheet): string {
  const estimates = [...new Set(prices.flatMap(({ estimated }) => estimated ?? []))];
  const mark = (estimated: string): string => `[${estimates.indexOf(estimated) + 1}]`;
  const priceRows = prices.map(({ scope, item, detail, unit, tiers, source, estimated }) => [
    scope === id ? item : `bucket ${item}`,
    detail,
    unit,
    source,
    `${formatTiers(tiers)}${estimated ? ` ${mark(estimated)}` : ''}`,
  ]);
  const vmRows = vmTypes.map((type) => [
    type.name,
    type.arch,
    `${type.vcpus}`,
    `${type.memoryGiB}`,
    formatCount(type.sustainedMbps),
  ]);
  const sourceRows = Object.entries(sources).map(([key, { date, title }]) => [key, date ?? '', title]);
  const where = place ? ` (${place.name}${place.optIn ? '; opt-in' : ''})` : '';
  return joinSections([
    [printable(`${id}${where}, in USD, from ${snapshot === 'bundled' ? 'the bundled snapshot' : snapshot}`)],
    formatTable([['Item', 'Detail', 'Per', 'Source', 'Price'], ...priceRows], 'lllll'),
    vmRows.length > 0
      ? formatTable([['VM type', 'Arch', 'Sustained vCPUs', 'GiB', 'Sustained Mbit/s'], ...vmRows], 'llrrr')
      : [],
    formatTable([['Source', 'Date', ''], ...sourceRows], 'lll'),
    [...estimates.map((rule) => printable(`${mark(rule)} Estimated: ${rule}.`)), ...notes],
  ]);
}
