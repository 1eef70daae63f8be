import { formatBytes, formatCount, printable } from '../../base/format.js';
import { formatTable } from '../../base/table.js';
import { describeFinding, type Finding } from '../workload/formats/findings.js';
import type { Inspection } from '../workload/inspect.js';
import { formatDays } from '../workload/periods.js';

const SHOWN_PLACES = 8;
const KINDS = { catalog: 'a catalog', log: 'an access log', demand: 'a demand table' };

export function renderInspection(inspection: Inspection): string {
  const { file, kind, format, objects, bytes, requests, period, columns, ignoredColumns = [], notes } = inspection;
  const places = Object.entries(inspection.places ?? {}).map(([id, share]) => `${id} ${(share * 100).toFixed(1)}%`);
  const morePlaces = places.length > SHOWN_PLACES ? ` and ${places.length - SHOWN_PLACES} more` : '';
  const used = Object.entries(columns ?? {}).map(([role, name]) => (role === name ? role : `${role} from "${name}"`));
  const rows = [
    ['Columns', used.join(', ')],
    ['Ignored', ignoredColumns.join(', ')],
    ['Objects', columns && !columns.path ? '' : formatCount(objects)],
    ['Requests', typeof requests === 'number' ? formatCount(requests) : ''],
    [kind === 'catalog' ? 'Size' : 'Sent', bytes === null ? '' : `${formatBytes(bytes)} (${formatCount(bytes)} bytes)`],
    ['Period', period ? `${period.from} to ${period.to} (${formatDays(period.days)})` : ''],
    ['Peak', period?.peakToMean ? `${period.peakToMean.toFixed(1)} times the mean rate` : ''],
    ['Places', places.slice(0, SHOWN_PLACES).join(', ') + morePlaces],
    ...findingRows('Unplaced', inspection.unplacedBecause ?? []),
    ...findingRows('Skipped', inspection.skippedBecause),
  ].filter(([, value]) => value !== '');
  const lines = [...formatTable(rows, 'll'), ...notes.map(printable)];
  return [printable(`${file}: ${KINDS[kind]} (${format})`), ...lines.map((line) => `  ${line}`)].join('\n');
}

function findingRows(label: string, findings: readonly Finding[]): string[][] {
  return findings.map((finding, index) => [index === 0 ? label : '', describeFinding(finding)]);
}
