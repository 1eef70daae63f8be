/** Applies the config's negotiated discounts and price overrides. */

import picomatch from 'picomatch';
import { UserError } from '../../base/errors.js';
import { keyPath } from '../../base/json-file.js';
import type { PriceSettings } from '../config/prices.js';
import type { Config } from '../config/schema.js';
import { providers } from '../providers/registry.js';
import { replaceRate, settlePools } from '../tariff/pools.js';
import type { PriceEntry, PriceItem } from '../tariff/price-key.js';
import type { SourceNote } from '../tariff/rate.js';
import { roundPrice } from '../tariff/tiers.js';
import { priceEntries } from './entries.js';
import type { Snapshot } from './snapshot.js';

const OVERRIDE_SOURCE = 'config';

export type AdjustedPrices = Omit<Snapshot, 'sources'> & { sources: Record<string, SourceNote> };

export class UnmatchedRule extends UserError {
  constructor(
    readonly path: PropertyKey[],
    problem: string,
  ) {
    super(`${keyPath(path)}: ${problem}`);
  }
}

interface Selection {
  regions: string[];
  item?: PriceItem;
  items?: PriceItem[];
  detail?: string;
}

/** The last of `rules` that selects each entry. A rule that selects nothing is a typing error, and is refused. */
function lastMatches<Rule extends Selection>(key: string, rules: Rule[], entries: PriceEntry[]): Map<PriceEntry, Rule> {
  const matches = new Map<PriceEntry, Rule>();
  for (const [index, rule] of rules.entries()) {
    const items = rule.item ? [rule.item] : rule.items;
    const hasDetail = rule.detail ? picomatch(rule.detail, { nocase: true }) : () => true;
    const wanted = entries.filter(({ item, detail }) => (items?.includes(item) ?? true) && hasDetail(detail));
    for (const pattern of rule.regions) {
      const inScope = picomatch(pattern, { nocase: true });
      const selected = wanted.filter(({ scope }) => inScope(scope));
      if (selected.length === 0) {
        const what = [items?.join(' or '), 'price', rule.detail && `for "${rule.detail}"`].filter(Boolean).join(' ');
        throw new UnmatchedRule(
          ['prices', key, index],
          `there is no ${what} in "${pattern}". ` +
            'Regions are written like aws:us-east-1; `edgeplan prices show REGION` lists the items and their details.',
        );
      }
      for (const entry of selected) matches.set(entry, rule);
    }
  }
  return matches;
}

function adjustPrices(snapshot: Snapshot, settings: PriceSettings): AdjustedPrices {
  // Through JSON, so that rates which share one object in memory can be changed apart.
  const adjusted: Snapshot = JSON.parse(JSON.stringify(snapshot));
  const sources: Record<string, SourceNote> = adjusted.sources;
  const entries = priceEntries(adjusted);
  const overrides = lastMatches('overrides', settings.overrides, entries);

  for (const [entry, { percent }] of lastMatches('discounts', settings.discounts, entries)) {
    if (percent === 0 || overrides.has(entry)) continue;
    const { rate } = entry;
    const source = `${rate.source} less ${percent}%`;
    sources[source] = { ...sources[rate.source], title: `${sources[rate.source].title}, less ${percent}%` };
    rate.source = source;
    rate.tiers = rate.tiers.map(({ from, usd }) => ({ from, usd: roundPrice(usd * (1 - percent / 100)) }));
  }
  for (const [{ rate }, { usd, tiers }] of overrides) {
    sources[OVERRIDE_SOURCE] = { title: 'prices.overrides in the config' };
    replaceRate(rate, { tiers: tiers ?? [{ from: 0, usd: usd as number }], pool: rate.pool, source: OVERRIDE_SOURCE });
  }
  settlePools(entries);
  return { ...adjusted, sources };
}

/** The snapshot's prices as the config adjusts them, and the regions whose prices are in no snapshot. */
export function pricesFor(snapshot: Snapshot, config: Config): AdjustedPrices {
  const prices = adjustPrices(snapshot, config.prices);
  for (const provider of providers()) {
    const unlisted = provider.regions?.(config);
    Object.assign(prices.regions, unlisted?.regions);
    Object.assign(prices.sources, unlisted?.sources);
  }
  return prices;
}
