import { InvalidArgumentError } from '@commander-js/extra-typings';
import type { PlanInputs, PlanOptions } from '../../placement/planner.js';
import { type AddCommands, CONFIG_FLAG, examples, JSON_FLAG, printResult } from '../terminal/output.js';

const PREVIOUS_FLAG = ['--previous <plan>', 'the plan that is deployed: count the cost of moving from it'] as const;
const MOST_TARGETS = 50;

function parseTargets(text: string): number[] {
  const targets = text.split(',').map(Number);
  if (targets.length <= MOST_TARGETS && targets.every((maxMs) => maxMs > 0 && Number.isFinite(maxMs))) return targets;
  throw new InvalidArgumentError(`Give up to ${MOST_TARGETS} numbers of milliseconds, such as 50,80,120.`);
}

function parseCoverage(text: string): number {
  if (Number(text) > 0 && Number(text) <= 1) return Number(text);
  throw new InvalidArgumentError('Give a share above 0 and at most 1, such as 0.95.');
}

async function answer<Result>(
  flags: { config: string; previous?: string },
  task: (inputs: PlanInputs, options: PlanOptions) => Promise<Result>,
): Promise<Result> {
  const { loadConfig } = await import('../../placement/config/load.js');
  const { readPlan } = await import('../../placement/plan/plan-file.js');
  const { loadInputs } = await import('../../placement/planner.js');
  const { withProgress } = await import('../terminal/progress.js');
  const loaded = await loadConfig(flags.config);
  const previous = flags.previous === undefined ? undefined : await readPlan(flags.previous);
  return withProgress(async (progress) => task(await loadInputs(loaded), { ...progress, previous }));
}

export const addExplain: AddCommands = (program) => {
  program
    .command('explain')
    .description('say why an object or a site is where it is, and what the next best choice would cost')
    .argument('<path|site>', "an object's path, or a region")
    .option(...CONFIG_FLAG)
    .option(...PREVIOUS_FLAG)
    .option(...JSON_FLAG)
    .addHelpText('after', examples('edgeplan explain maps/harbour.pak', 'edgeplan explain aws:eu-central-1'))
    .action(async (subject, flags) => {
      const { explain } = await import('../../placement/answers/explain.js');
      const { renderExplanation } = await import('../../placement/report/answers-text.js');
      const { textOptionsFor } = await import('../../placement/report/terminal.js');
      const explanation = await answer(flags, (inputs, options) => explain(inputs, subject, options));
      printResult(flags.json, explanation, () => renderExplanation(explanation, textOptionsFor(process.stdout)));
    });

  program
    .command('frontier')
    .description('show the monthly cost against the latency target')
    .option(...CONFIG_FLAG)
    .option('--max-ms <list>', 'the targets to plan for (default: from the tightest possible to none)', parseTargets)
    .option(
      '--coverage <share>',
      "the share of requests that a target counts (default: the config's, or 0.95)",
      parseCoverage,
    )
    .option(...PREVIOUS_FLAG)
    .option(...JSON_FLAG)
    .addHelpText('after', examples('edgeplan frontier', 'edgeplan frontier --max-ms 50,80,120 --coverage 0.99'))
    .action(async ({ maxMs, coverage, ...flags }) => {
      const { frontier } = await import('../../placement/answers/frontier.js');
      const { renderFrontier } = await import('../../placement/report/answers-text.js');
      const { textOptionsFor } = await import('../../placement/report/terminal.js');
      const result = await answer(flags, (inputs, options) => frontier(inputs, { ...options, maxMs, coverage }));
      printResult(flags.json, result, () => renderFrontier(result, textOptionsFor(process.stdout)));
    });
};
