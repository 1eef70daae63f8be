/** The error for a refresh that could not get every price. */
import { plural, printable } from '../../base/format.js';
import type { AppliedQuotes } from './apply-quotes.js';

const NAMES_SHOWN = 12;

/** Many prices are named by their regions, and a few in full. */
function listNames(names: string[]): string {
  if (names.length <= NAMES_SHOWN) return names.join(', ');
  return `${plural(names.length, 'price')} of ${[...new Set(names.map((name) => name.split(' ')[0]))].join(', ')}`;
}

export function missingLines({ missing }: AppliedQuotes): string[] {
  return missing.flatMap(({ names, reason }) => [`  ${listNames(names)}:`, `    ${reason}.`]).map(printable);
}

/** `untried` names the providers that were not asked, because the refresh had failed already. */
export function describeMissing(report: AppliedQuotes, untried: readonly string[]): string {
  const [{ names, reason }, ...otherCauses] = report.missing;
  const gains = [
    ...(report.read > 0 ? [`keep the ${plural(report.read, 'price')} that could be read`] : []),
    ...(untried.length > 0 ? [`refresh ${untried.join(' and ')} anyway`] : []),
  ];
  const wayOut =
    gains.length > 0 ? [`To ${gains.join(', and ')}, pass --allow-partial or set prices.allowPartialRefresh.`] : [];
  if (report.read === 0 && otherCauses.length === 0 && names.length > NAMES_SHOWN) {
    const providers = [...new Set(names.map((name) => name.split(':')[0]))].join(' or ');
    return [
      printable(`The refresh got no ${providers} price, and the old prices stay in place. ${reason}.`),
      ...wayOut,
    ].join('\n');
  }
  return [
    'The refresh failed, and the old prices stay in place. Could not get:',
    ...missingLines(report),
    ...wayOut,
  ].join('\n');
}
