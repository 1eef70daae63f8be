import { type AddCommands, examples, JSON_FLAG, printResult } from '../terminal/output.js';

export const addDiff: AddCommands = (program) => {
  program
    .command('diff')
    .description('show what a new plan does to the bill')
    .argument('<old-plan>', 'a file from `plan --out`')
    .argument('<new-plan>', 'another, best made with `--previous <old-plan>`')
    .option('--markdown', 'print Markdown, for a pull request')
    .option(...JSON_FLAG)
    .addHelpText(
      'after',
      examples('edgeplan plan --previous old.json --out new.json', 'edgeplan diff old.json new.json --markdown'),
    )
    .action(async (oldFile, newFile, options) => {
      const { readPlan } = await import('../../placement/plan/plan-file.js');
      const { diffPlans } = await import('../../placement/plan/diff.js');
      const { renderDiffMarkdown } = await import('../../placement/report/diff-markdown.js');
      const { renderDiff } = await import('../../placement/report/diff-text.js');
      const { textOptionsFor } = await import('../../placement/report/terminal.js');
      const diff = diffPlans(await readPlan(oldFile), await readPlan(newFile));
      printResult(options.json, diff, () =>
        options.markdown ? renderDiffMarkdown(diff) : renderDiff(diff, textOptionsFor(process.stdout)),
      );
    });
};
