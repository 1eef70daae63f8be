/** `edgeplan prices show` for a terminal. */

import { formatCount, printable } from '../../base/format.js';
import { formatTable } from '../../base/table.js';
import type { PriceSheet } from '../prices/show.js';
import { formatTiers } from './refresh-text.js';
import { joinSections } from './terminal.js';

function vmTable(vmTypes: PriceSheet['vmTypes']): string[] {
  if (vmTypes.length === 0) return [];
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
  return formatTable(
    [['VM type', 'Arch', 'Sustained vCPUs', 'GiB', 'Sustained Mbit/s', ...diskHeader], ...vmRows],
    'llrrrrrl',
  );
}

function machineLines({ diskGiB = 0, sustainedMbps, includedGiB }: PriceSheet['vmTypes'][0]): string[] {
  const traffic =
    includedGiB === undefined ? 'unmetered traffic' : `${formatCount(includedGiB)} GiB of traffic included`;
  return [`${formatCount(diskGiB)} GiB of disk, a port of ${formatCount(sustainedMbps)} Mbit/s, and ${traffic}.`];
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
  const sourceRows = Object.entries(sources).map(([key, { date, title }]) => [key, date ?? '', title]);
  const where = place ? ` (${place.name}${place.optIn ? '; opt-in' : ''})` : '';
  return joinSections([
    [printable(`${id}${where}, in USD, from ${snapshot === 'bundled' ? 'the bundled snapshot' : snapshot}`)],
    formatTable([['Item', 'Detail', 'Per', 'Source', 'Price'], ...priceRows], 'lllll'),
    place?.isOwn ? machineLines(vmTypes[0]) : vmTable(vmTypes),
    formatTable([['Source', 'Date', ''], ...sourceRows], 'lll'),
    [...estimates.map((rule) => printable(`${mark(rule)} Estimated: ${rule}.`)), ...notes],
  ]);
}
