import { type AddCommands, CONFIG_FLAG, examples, JSON_FLAG } from '../terminal/output.js';

export const addPlan: AddCommands = (program) => {
  program
    .command('plan')
    .description('find the cheapest placement, and show its bill')
    .option(...CONFIG_FLAG)
    .option('--previous <plan>', 'the plan that is deployed: price the move from it, and show the diff')
    .option('--out <plan>', 'write the plan as JSON')
    .option('--placement <csv>', 'write path,site, a row a copy')
    .option('--html <file>', 'write a report: one page that works offline')
    .option('--lines', 'list every bill line with its price, source and date')
    .option(...JSON_FLAG)
    .addHelpText(
      'after',
      examples('edgeplan plan --out plan.json --html plan.html', 'edgeplan plan --previous plan.json --lines'),
    )
    .action(async (flags) => {
      const { runPlan } = await import('../plan/run.js');
      await runPlan(flags);
    });
};
