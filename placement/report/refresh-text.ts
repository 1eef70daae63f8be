import { formatCount, plural, printable } from '../../base/format.js';
import { formatTable } from '../../base/table.js';
import { displayPath } from '../../base/text-file.js';
import type { AppliedQuotes, PriceChange } from '../prices/apply-quotes.js';
import type { Tier } from '../prices/tiers.js';
import { joinSections } from './terminal.js';
import { formatUnitPrice } from './wording.js';

const NAMES_SHOWN = 12;

type Report = AppliedQuotes & { file: string };

/** "$0.09, from 10,240 $0.085". */
export function formatTiers(tiers: readonly Tier[]): string {
  return tiers
    .map(({ from, usd }) => `${from > 0 ? `from ${formatCount(from)} ` : ''}${formatUnitPrice(usd)}`)
    .join(', ');
}

/** Many prices are named by their regions, and a few in full. */
function listNames(names: string[]): string {
  if (names.length <= NAMES_SHOWN) return names.join(', ');
  return `${plural(names.length, 'price')} of ${[...new Set(names.map((name) => name.split(' ')[0]))].join(', ')}`;
}

function missingLines({ missing }: Report): string[] {
  return missing.flatMap(({ names, reason }) => [`  ${listNames(names)}:`, `    ${reason}.`]).map(printable);
}

function changeRow({ name, unit, before, after }: PriceChange): string[] {
  return [name, unit, before ? formatTiers(before) : 'none', formatTiers(after)];
}

export function renderRefresh(report: Report): string {
  const { file, read, older, changes, missing } = report;
  const changed = changes.length > 0 ? formatCount(changes.length) : 'none';
  return joinSections([
    changes.length > 0 ? formatTable([['Price', 'Per', 'Was', 'Now'], ...changes.map(changeRow)], 'llll') : [],
    missing.length > 0 ? ['Could not get these, which keep their old prices and dates:', ...missingLines(report)] : [],
    older > 0 ? [`Passed over ${plural(older, 'price')} older than the snapshot's.`] : [],
    [`Read ${plural(read, 'price')}; ${changed} changed. Wrote ${displayPath(file)}: commit it to pin these prices.`],
  ]);
}

export function renderRefreshFailure(report: Report): string {
  const [{ names, reason }, ...otherCauses] = report.missing;
  if (report.read === 0 && otherCauses.length === 0 && names.length > NAMES_SHOWN) {
    const providers = [...new Set(names.map((name) => name.split(':')[0]))].join(' or ');
    return printable(`The refresh got no ${providers} price, and the old prices stay in place. ${reason}.`);
  }
  const wayOut = `To keep the ${plural(report.read, 'price')} that could be read, pass --allow-partial or set prices.allowPartialRefresh.`;
  return [
    'The refresh failed, and the old prices stay in place. Could not get:',
    ...missingLines(report),
    ...(report.read > 0 ? [wayOut] : []),
  ].join('\n');
}
