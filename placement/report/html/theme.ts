import { type BillItem, billItem } from '../../plan/plan.js';

export const FONT = 'system-ui, -apple-system, Segoe UI, Roboto, sans-serif';

/** Distinct from each other, and legible on both backgrounds. */
const SERIES = [
  '#3b7ddd',
  '#e8890c',
  '#12a37f',
  '#d9538c',
  '#8b67e0',
  '#1ba8c4',
  '#b59a12',
  '#e05a47',
  '#6aa82e',
  '#9c755f',
];

export function seriesColour(index: number): string {
  return SERIES[index % SERIES.length];
}

/** Egress is most of most bills, so it takes the first colour. */
export function itemColour(item: BillItem): string {
  return seriesColour(['egress', ...billItem.options.filter((other) => other !== 'egress')].indexOf(item));
}

export const COLOUR_STYLE = `
:root {
  color-scheme: light dark;
  --page: #f4f5f8; --card: #ffffff; --ink: #171c26; --quiet: #5b6577; --rule: #e1e5ec; --land: #e6e9ef;
  --neutral: #a9b2c1; --accent: #2563c9; --good: #0b7d60; --bad: #c23a2b;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0c0f15; --card: #151a23; --ink: #e8ecf3; --quiet: #9aa5b8; --rule: #283040; --land: #252d3b;
    --neutral: #5d6980; --accent: #6ea8ff; --good: #45cfa4; --bad: #ff8575;
  }
}`;

export const PAGE_STYLE = `${COLOUR_STYLE}
* { box-sizing: border-box }
body { margin: 0 auto; max-width: 1064px; padding: 40px 24px; background: var(--page); color: var(--ink);
  font: 15px/1.5 ${FONT}; overflow-wrap: break-word; -webkit-text-size-adjust: 100% }
a { color: var(--accent); text-underline-offset: 2px }
h1 { margin: 4px 0; font-size: clamp(32px, 7vw, 52px); line-height: 1.1; letter-spacing: -0.02em }
h1 span { color: var(--quiet); font-size: 0.45em; font-weight: 400; letter-spacing: 0 }
h2 { margin: 0 0 8px; font-size: 20px }
h3 { margin: 28px 0 4px; font-size: 15px }
p { margin: 4px 0 12px }
header p { margin: 2px 0; font-size: 17px }
.brand { color: var(--accent); font-size: 14px; font-weight: 700; letter-spacing: 0.04em }
.quiet, figcaption, small, dt, footer { color: var(--quiet) }
.good { color: var(--good) }
.bad { color: var(--bad) }
nav { display: flex; flex-wrap: wrap; gap: 4px 20px; margin: 16px 0 }
nav a { text-decoration: none }
dl { display: grid; grid-template-columns: repeat(4, minmax(0, 1fr)); gap: 12px; margin: 24px 0 0 }
section, dl > div { background: var(--card); border: 1px solid var(--rule); border-radius: 12px }
dl > div { padding: 14px 16px }
dd { margin: 0; font-size: 24px; font-weight: 650; line-height: 1.3 }
dt, small, figcaption, footer { font-size: 13px; font-weight: 400 }
small { display: block }
section { margin: 16px 0; padding: 24px 27px }
figure { margin: 12px 0 }
figure svg.chart { width: 100% }
figcaption { display: flex; flex-wrap: wrap; gap: 2px 18px; margin-top: 8px }
.narrow { display: none }
.swatch { display: inline-block; width: 10px; height: 10px; margin-right: 6px; border-radius: 50% }
.scroll { overflow-x: auto }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: 8px 10px; border-bottom: 1px solid var(--rule); text-align: left; vertical-align: top }
th { color: var(--quiet); font-size: 13px; font-weight: 500; vertical-align: bottom }
tr > :first-child { padding-left: 0 }
tr > :last-child { padding-right: 0 }
tbody tr:last-child td, tfoot td { border-bottom: 0 }
tfoot td { border-top: 1px solid var(--neutral); font-weight: 650 }
td.l { overflow-wrap: anywhere }
.r { text-align: right }
td.r, .id { white-space: nowrap }
section > .scroll + details { margin-top: 8px }
details { border-top: 1px solid var(--rule) }
summary { padding: 10px 0; cursor: pointer }
summary b { float: right; margin-left: 12px; font-variant-numeric: tabular-nums }
details > .scroll { margin: 0 0 12px 16px }
ul { margin: 8px 0; padding-left: 20px }
li { margin: 4px 0 }
li:target { outline: 2px solid var(--accent); outline-offset: 3px; border-radius: 2px }
@media (max-width: 720px) {
  body { padding: 24px 10px }
  header { padding: 0 4px }
  section { padding: 16px 14px }
  dl { grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 8px }
  dd { font-size: 19px }
  table, thead, tbody, tfoot { display: block }
  tr { display: flex; flex-wrap: wrap; column-gap: 8px; padding: 8px 0; border-bottom: 1px solid var(--rule) }
  tbody tr:last-child, tfoot tr { border-bottom: 0 }
  tfoot tr { border-top: 1px solid var(--neutral) }
  th, td, tfoot td { flex: 1 1 0; padding: 0; border: 0 }
  tr > :first-child { flex-basis: 100% }
  tr > :nth-child(2) { text-align: left }
  details > .scroll { margin-left: 0 }
  .wide { display: none }
  .narrow { display: block; max-width: 480px; margin: auto }
}
@media print { nav { display: none } figure, tr { break-inside: avoid } }`;
