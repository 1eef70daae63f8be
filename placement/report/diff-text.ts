import type { PlanDiff } from '../plan/diff.js';
import { diffHeadline, diffRows, diffSentences } from './diff-wording.js';
import { joinSections, type TextOptions, terminal } from './terminal.js';

export function renderDiff(diff: PlanDiff, options: TextOptions = {}): string {
  const { colours, bullets, table } = terminal(options);
  return joinSections([
    [colours.bold(diffHeadline(diff)), ...bullets(diffSentences(diff))],
    table(diffRows(diff), 'llrrr'),
  ]);
}
