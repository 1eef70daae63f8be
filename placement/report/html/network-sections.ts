/** Where content lives, who reaches it, and how soon. */
import { formatCount, formatUsd, plural } from '../../../base/format.js';
import type { Flow, Plan } from '../../plan/plan.js';
import { diskText } from '../site-wording.js';
import { formatGiB, formatShare, totalUsd } from '../wording.js';
import { cumulativeLatency, latencyChart } from './charts.js';
import { mapChart, mapLegend } from './map.js';
import { aside, type Content, folded, html, type Markup, section, swatch, table } from './markup.js';
import { placeOf, siteColour } from './places.js';
import { figure } from './plot.js';

const ROWS_SHOWN = 100;

function siteName(plan: Plan, id: string): Markup {
  return html`<span class="id">${swatch(siteColour(plan, id))}${id}</span>`;
}

/** Folds away a list, largest first, and cuts it where it would make the page large. */
function foldedList(title: string, align: string, header: string[], rows: Content[][]): Content {
  const count = rows.length > ROWS_SHOWN ? `the largest ${ROWS_SHOWN} of ${formatCount(rows.length)}` : rows.length;
  return rows.length > 0 && folded(`${title} (${count})`, table(align, header, rows.slice(0, ROWS_SHOWN)));
}

function flowList(plan: Plan, title: string, flows: Flow[]): Content {
  const rows = flows
    .toSorted((a, b) => b.sentGiB - a.sentGiB)
    .map(({ from, to, sentGiB }) => [siteName(plan, from), siteName(plan, to), formatGiB(sentGiB)]);
  return foldedList(title, 'llr', ['From', 'To', 'Sent'], rows);
}

export function sitesSection(plan: Plan): Markup {
  const sites = plan.sites.map((site) => [
    [
      siteName(plan, site.id),
      aside([placeOf('region', site)?.name, `${site.vmCount} × ${site.vmType}`].filter(Boolean).join(', ')),
    ],
    [
      formatGiB(site.storedGiB),
      aside(plural(site.objects, 'object')),
      site.contentDisk && aside(`room for ${diskText(site)}`),
    ],
    [formatGiB(site.egressGiB), site.networkTier === 'standard' && aside('Standard Tier')],
    formatUsd(totalUsd(plan.bill.filter((line) => line.site === site.id))),
  ]);
  const audiences = plan.audiences
    .toSorted((a, b) => b.egressGiB - a.egressGiB)
    .map(({ id, entry, rttMs, requests, egressGiB }) => [
      [placeOf('audience', { id })?.name, aside(id)],
      [siteName(plan, entry), aside(`${Math.round(rttMs)} ms`)],
      [formatGiB(egressGiB), aside(plural(Math.round(requests), 'request'))],
    ]);
  const legend = html`${mapLegend(plan).map((line) => html`<span>${line}</span>`)}`;
  return section(
    'sites',
    'Sites and audiences',
    figure(mapChart(plan), legend),
    table('lrrr', ['Site', 'Stored', 'Egress', 'Monthly'], sites),
    foldedList('Audiences', 'llr', ['Audience', 'Entry', 'Egress a month'], audiences),
    flowList(plan, 'Monthly traffic between sites', plan.flows),
    flowList(plan, 'One-time copies', plan.moves),
  );
}

/** The round trip that this share of requests is within. */
export function percentileMs(plan: Plan, share: number): number | undefined {
  return cumulativeLatency(plan).find((step) => step.share >= share - 1e-9)?.rttMs;
}

export function latencySection(plan: Plan): Markup {
  const [median, slow, slowest] = [0.5, 0.95, 0.99].map((share) => percentileMs(plan, share));
  const rules = plan.ruleLatency.map(({ match, maxMs, coverage, achieved }) => [
    match,
    `${formatShare(coverage)} within ${maxMs} ms`,
    formatShare(achieved),
  ]);
  return section(
    'latency',
    'Latency',
    slowest === undefined
      ? html`<p>The demand has no requests.</p>`
      : [
          html`<p>Half of all requests are within ${median} ms, 95% within ${slow} ms and 99% within ${slowest} ms.</p>`,
          figure(latencyChart(plan)),
        ],
    rules.length > 0 && table('lrr', ['Rule', 'Target', 'Planned'], rules),
    aside(
      "Round trips from audience to entry, plus entry to holder on a miss. They are estimates, and leave out the client's own access link.",
    ),
  );
}
