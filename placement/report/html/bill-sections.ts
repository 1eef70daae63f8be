/** The bill, from its totals down to each line's price, source and date. */
import { formatBytes, formatCount, formatUsd, plural } from '../../../base/format.js';
import { type BillItem, type BillLine, billItem, type Plan } from '../../plan/plan.js';
import { formatGiB, formatQuantity, formatShare, formatUnitPrice, otherNotes, totalUsd } from '../wording.js';
import { barChart } from './charts.js';
import { aside, type Content, folded, html, type Markup, section, swatch, table } from './markup.js';
import { figure } from './plot.js';
import { itemColour } from './theme.js';

const OBJECTS_UNFOLDED = 5;

const ITEM_NAMES: Record<BillItem, string> = {
  vm: 'VMs',
  disk: 'Disks',
  ip: 'Addresses',
  storage: 'Storage',
  requests: 'Requests',
  egress: 'Egress',
  transfer: 'Transfer',
  dns: 'DNS',
};

/** The lines under each key that has any, the dearest key first. */
function split<Key>(lines: BillLine[], keyOf: (line: BillLine) => Key): { key: Key; lines: BillLine[]; usd: number }[] {
  return [...new Set(lines.map(keyOf))]
    .map((key) => {
      const its = lines.filter((line) => keyOf(line) === key);
      return { key, lines: its, usd: totalUsd(its) };
    })
    .sort((a, b) => b.usd - a.usd);
}

function lineRow({ sources }: Plan, line: BillLine): Content[] {
  const index = Object.keys(sources).indexOf(line.source);
  const source = index < 0 ? line.source : html`<a href="#source-${index}">${line.source}</a>`;
  const date = index < 0 ? undefined : sources[line.source].date;
  return [
    [
      `${ITEM_NAMES[line.item]}${line.detail && `: ${line.detail}`}`,
      line.tierFrom ? `, the tier from ${formatQuantity(line.tierFrom)} ${line.unit}` : undefined,
      aside(source, date && html`, <span class="id">${date}</span>`),
      line.estimated && aside(html`<span class="bad">Estimated:</span> `, line.estimated),
    ],
    [formatQuantity(line.quantity), aside(line.unit)],
    formatUnitPrice(line.unitPriceUsd),
    formatUsd(line.usd),
  ];
}

function linesTable(plan: Plan, lines: BillLine[], withSite = false): Markup {
  const rows = lines.map((line) =>
    lineRow(plan, line).map((cell, at) => (at === 0 && withSite ? [aside(line.site), cell] : cell)),
  );
  return table('lrrr', ['Charge and source', 'Quantity', 'Price', 'Cost'], rows);
}

export function billSection(plan: Plan): Markup {
  const items = split(plan.bill, (line) => line.item);
  const sites = split(plan.bill, (line) => line.site);
  const part = (item: BillItem, usd: number) => ({
    usd,
    colour: itemColour(item),
    title: `${ITEM_NAMES[item]}: ${formatUsd(usd)}`,
  });
  const itemBars = items.map(({ key, usd }) => ({
    label: `${ITEM_NAMES[key]}, ${usd < plan.monthlyUsd / 1000 ? 'under 0.1%' : formatShare(usd / plan.monthlyUsd || 0)}`,
    figure: formatUsd(usd),
    parts: [part(key, usd)],
  }));
  const siteBars = sites.map(({ key, lines, usd }) => ({
    label: key,
    figure: formatUsd(usd),
    parts: items.map((item) => part(item.key, totalUsd(lines.filter((line) => line.item === item.key)))),
  }));
  const legend = items.map(({ key }) => html`<span>${swatch(itemColour(key))}${ITEM_NAMES[key]}</span>`);
  const inItemOrder = (a: BillLine, b: BillLine): number =>
    billItem.options.indexOf(a.item) - billItem.options.indexOf(b.item);

  return section(
    'bill',
    'The monthly bill',
    plan.bill.length > 0 && [
      html`<h3>By item</h3>${figure(barChart('The bill by item', itemBars))}`,
      html`<h3>By site</h3>${figure(barChart('The bill by site', siteBars), html`${legend}`)}`,
    ],
    html`<h3>Every line</h3><p class="quiet">A line a volume tier. Each links to the source of its price.</p>`,
    sites.map(({ key, lines, usd }) =>
      folded(html`<b>${formatUsd(usd)}</b>${key}`, linesTable(plan, lines.toSorted(inItemOrder))),
    ),
    plan.oneTimeBill.length > 0 &&
      folded(html`<b>${formatUsd(plan.oneTimeUsd)}</b>One-time, to copy`, linesTable(plan, plan.oneTimeBill, true)),
  );
}

export function objectsSection({ topObjects, catalog }: Plan): Markup {
  const rows = topObjects.map((object) => [
    [object.path, aside(formatBytes(object.sizeBytes), ', on ', object.holders.join(', '))],
    [formatGiB(object.egressGiB), aside(plural(Math.round(object.requests), 'request'))],
    formatUsd(object.monthlyUsd),
  ]);
  const [header, rest] = [['Object', 'Egress', 'Monthly'], rows.slice(OBJECTS_UNFOLDED)];
  return section(
    'objects',
    'The costliest objects',
    html`<p class="quiet">${formatCount(rows.length)} of ${formatCount(catalog.objects)}, by their share of storage,
      requests, egress and transfer at the plan's average rates.</p>`,
    table('lrr', header, rows.slice(0, OBJECTS_UNFOLDED)),
    rest.length > 0 && folded(`${rest.length} more`, table('lrr', header, rest)),
  );
}

export function sourcesSection(plan: Plan): Markup {
  const [{ sources }, notes] = [plan, otherNotes(plan)];
  const entries = Object.entries(sources).map(([key, { title, date, url, transcribed }], index) => {
    const name = url && /^https?:\/\//.test(url) ? html`<a href="${url}" rel="noreferrer">${title}</a>` : title;
    const facts = [key, date, transcribed && 'copied from a pricing page'].filter(Boolean);
    return html`<li id="source-${index}">${name}${aside(facts.join(', '))}</li>`;
  });
  return section(
    'sources',
    notes.length > 0 ? 'Notes and sources' : 'Sources',
    notes.length > 0 && html`<ul>${notes.map((note) => html`<li>${note}</li>`)}</ul><h3>Prices</h3>`,
    html`<ul>${entries}</ul>`,
  );
}
