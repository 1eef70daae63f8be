import type { SiteStatus } from '../admin-api/api.js';
import { COUNTERS } from '../node/counters.js';

export const METRICS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

type Sample = [labels: string, value: number];

function family(name: string, help: string, samples: Sample[] | number): string[] {
  const lines = typeof samples === 'number' ? [['', samples] as Sample] : samples;
  return [
    `# HELP edgeplan_${name} ${help}`,
    `# TYPE edgeplan_${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}`,
    ...lines.map(([labels, value]) => `edgeplan_${name}${labels} ${value}`),
  ];
}

const labelled = (label: string, text: string, value: number): Sample => [`{${label}=${JSON.stringify(text)}}`, value];

/** The Prometheus text format. */
export function renderMetrics(status: SiteStatus, serial: number | undefined): string {
  const links = Object.entries(status.links);
  const { certificate } = status;
  const lines = [
    ...Object.entries(COUNTERS).flatMap(([name, { label, help }]) =>
      family(
        `${name}_total`,
        help,
        Object.entries(status.counters[name] ?? {}).map(([text, value]) => labelled(label, text, value)),
      ),
    ),
    ...family('restored_copies_total', 'Copies restored from other sites.', status.restoredCopies),
    ...family('damaged_copies', 'Lost or corrupt copies that could not be restored yet.', status.damagedCopies),
    ...family('active_requests', 'Client requests in flight.', status.activeRequests),
    ...family('workers', 'Edge processes that are listening.', status.workers),
    ...family('resident_bytes', 'Memory of all the processes.', status.residentBytes),
    ...family('disk_cache_bytes', 'Disk taken by objects that other sites hold.', status.diskCacheBytes ?? []),
    ...family(
      'certificate_expiry_timestamp_seconds',
      'When the certificate for clients expires; 0 before the first.',
      certificate ? (certificate.expiresMs ?? 0) / 1000 : [],
    ),
    ...family('certificate_failed_orders', 'ACME orders that have failed in a row.', certificate?.failedOrders ?? []),
    ...family('manifest_serial', 'The manifest that is being served.', serial ?? []),
    ...family(
      'controller_connected',
      'Whether the session with the controller is open.',
      Number(status.controllerConnected),
    ),
    ...family(
      'link_up',
      'Whether each other site answers probes.',
      links.map(([site, ms]) => labelled('site', site, Number(ms !== null))),
    ),
    ...family(
      'link_rtt_seconds',
      'The round trip that routing uses for each other site.',
      links.flatMap(([site, ms]) => (ms === null ? [] : [labelled('site', site, ms / 1000)])),
    ),
  ];
  return `${lines.join('\n')}\n`;
}
