/** The plan beside its baselines, and beside the previous plan. */
import { formatUsd } from '../../../base/format.js';
import type { PlanDiff } from '../../plan/diff.js';
import type { Plan } from '../../plan/plan.js';
import { diffHeadline, diffRows, diffSentences } from '../diff-wording.js';
import { formatSignedUsd } from '../wording.js';
import { type Bar, barChart } from './charts.js';
import { aside, type Content, folded, html, type Markup, section, swatch, table } from './markup.js';
import { figure } from './plot.js';

const OURS = 'var(--accent)';
const OTHER = 'var(--neutral)';

function bar(label: string, usd: number, colour: string, faint = false): Bar {
  return { label, figure: formatUsd(usd), parts: [{ usd, colour, faint, title: `${label}: ${formatUsd(usd)}` }] };
}

export function baselinesSection({ baselines, monthlyUsd }: Plan): Markup {
  const rivals = baselines.toSorted((a, b) => a.monthlyUsd - b.monthlyUsd);
  const bars = [
    bar('This plan', monthlyUsd, OURS),
    ...rivals.map((rival) => bar(rival.name, rival.monthlyUsd, OTHER, !rival.meetsTargets)),
  ].sort((a, b) => a.parts[0].usd - b.parts[0].usd);
  const legend = html`<span>${swatch(OURS)}This plan</span><span>${swatch(OTHER)}Meets the targets</span>
    <span>${swatch(`color-mix(in srgb, ${OTHER} 35%, transparent)`)}Misses a target</span>`;
  const rows = rivals.map((rival) => [
    [rival.name, rival.note && aside(rival.note)],
    formatSignedUsd(rival.monthlyUsd - monthlyUsd),
    rival.meetsTargets ? html`<span class="good">met</span>` : html`<span class="bad">not met</span>`,
  ]);
  return section(
    'baselines',
    'Against the alternatives',
    figure(barChart('The monthly cost of this plan and of each baseline', bars), legend),
    table('lrr', ['Baseline', 'Against this plan', 'Targets'], rows),
  );
}

export function diffSection(diff: PlanDiff): Markup {
  const [header, ...lines] = diffRows(diff);
  const decorate = ([site, item, before, after, change]: string[]): Content[] => [
    [site, aside(item)],
    before,
    after,
    html`<span class="${change.startsWith('+') ? 'bad' : change.startsWith('-') && 'good'}">${change}</span>`,
  ];
  const rows = lines.map(decorate);
  const bars = [bar('Previous plan', diff.beforeUsd, OTHER), bar('This plan', diff.afterUsd, OURS)];
  return section(
    'change',
    'Since the previous plan',
    html`<p>${diffHeadline(diff)}</p>`,
    figure(barChart('The monthly bill before and after', bars)),
    html`<ul>${diffSentences(diff).map((sentence) => html`<li>${sentence}</li>`)}</ul>`,
    header &&
      folded('By site and item', table('lrrr', ['Site and item', ...header.slice(2)], rows.slice(0, -1), rows.at(-1))),
  );
}
