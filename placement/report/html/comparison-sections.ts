/** The plan beside its baselines, and beside the previous plan. */
import { formatUsd } from '../../../base/format.js';
import { costUsd, extraUsd, rankedBaselines, targetsVerdict } from '../../plan/comparison.js';
import type { PlanDiff } from '../../plan/diff.js';
import type { Plan } from '../../plan/plan.js';
import { againstPlanNote } from '../comparison-wording.js';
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

const VERDICT_CLASSES = { met: 'good', 'not met': 'bad', 'not modelled': 'quiet' };

export function baselinesSection(plan: Plan): Markup {
  const others = rankedBaselines(plan);
  const planUsd = others.some(({ oneTimeUsd }) => oneTimeUsd !== undefined) ? plan.objectiveUsd : plan.monthlyUsd;
  const bars = [
    bar('This plan', planUsd, OURS),
    ...others.map((one) => bar(one.name, costUsd(plan, one), OTHER, targetsVerdict(plan, one) !== 'met')),
  ].sort((a, b) => a.parts[0].usd - b.parts[0].usd);
  const legend = html`<span>${swatch(OURS)}This plan</span><span>${swatch(OTHER)}Meets the targets</span>
    <span>${swatch(`color-mix(in srgb, ${OTHER} 35%, transparent)`)}Misses a target, or is not modelled</span>`;
  const rows = others.map((one) => {
    const verdict = targetsVerdict(plan, one);
    return [
      [one.name, one.note && aside(one.note)],
      [formatUsd(one.monthlyUsd), one.oneTimeUsd !== undefined && aside(`${formatUsd(one.oneTimeUsd)} once`)],
      formatSignedUsd(extraUsd(plan, one)),
      html`<span class="${VERDICT_CLASSES[verdict]}">${verdict}</span>`,
    ];
  });
  return section(
    'baselines',
    'Against the alternatives',
    html`<p>${againstPlanNote(plan)}</p>`,
    figure(barChart('The monthly cost of this plan and of each baseline', bars), legend),
    table('lrrr', ['Baseline', 'Monthly', 'Against this plan', 'Targets'], rows),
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
