/** `edgeplan prices show` for a terminal. */

import { formatCount, printable } from '../../base/format.js';
import { formatTable } from '../../base/table.js';
import type { PriceSheet } from '../prices/show.js';
import { formatTiers } from './refresh-text.js';
import { joinSections } from './terminal.js';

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
    ...(type.diskGiB ? [formatCount(type.diskGiB), formatCount(type.includedGiB ?? 0)] : []),
    ...(type.unavailable ? ['cannot be ordered'] : []),
  ]);
  const diskHeader = vmTypes.some(({ diskGiB }) => diskGiB) ? ['Disk GiB', 'Included GiB'] : [];
  const sourceRows = Object.entries(sources).map(([key, { date, title }]) => [key, date ?? '', title]);
  const where = place ? ` (${place.name}${place.optIn ? '; opt-in' : ''})` : '';
  return joinSections([
    [printable(`${id}${where}, in USD, from ${snapshot === 'bundled' ? 'the bundled snapshot' : snapshot}`)],
    formatTable([['Item', 'Detail', 'Per', 'Source', 'Price'], ...priceRows], 'lllll'),
    vmRows.length > 0
      ? formatTable(
          [['VM type', 'Arch', 'Sustained vCPUs', 'GiB', 'Sustained Mbit/s', ...diskHeader], ...vmRows],
          'llrrrrrl',
        )
      : [],
    formatTable([['Source', 'Date', ''], ...sourceRows], 'lll'),
    [...estimates.map((rule) => printable(`${mark(rule)} Estimated: ${rule}.`)), ...notes],
  ]);
}
