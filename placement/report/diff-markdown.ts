import { printable } from '../../base/format.js';
import type { PlanDiff } from '../plan/diff.js';
import { diffHeadline, diffRows, diffSentences } from './diff-wording.js';
import { joinSections } from './terminal.js';

/** A plan file may come from a pull request, so nothing in it may become markup, a link or a mention. */
function text(value: string): string {
  return printable(value)
    .replace(/[\\`*_[\]|~]/g, '\\$&')
    .replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/@|:(?=\/\/)|www(?=\.)/gi, '$&&#8203;');
}

/** For a comment on a pull request. */
export function renderDiffMarkdown(diff: PlanDiff): string {
  const rows = diffRows(diff).map((row) => `| ${row.map(text).join(' | ')} |`);
  return joinSections([
    ['### edgeplan cost diff'],
    [`**${text(diffHeadline(diff))}**`],
    diffSentences(diff).map((sentence) => `- ${text(sentence)}`),
    rows.length > 0 ? rows.toSpliced(1, 0, '|---|---|--:|--:|--:|') : [],
  ]);
}
