import { InvalidArgumentError, Option } from '@commander-js/extra-typings';
import { type AddCommands, examples, JSON_FLAG, printResult } from '../terminal/output.js';

const MAX_SECONDS = 86_400;

const FORMAT = `
The file is JSON. Resources may have any names, and every key but "id" is optional:
  { "servers": [{ "id": "j1", "capacity": { "cpu": 1200 }, "unitCost": { "cpu": 1.28 }, "fixedCost": 0 }],
    "contents": [{ "id": "k1", "needs": { "cpu": 50 }, "replicas": 1,
                   "on": { "j1": { "cost": 12, "needs": { "cpu": 40 } } } }] }`;

function seconds(text: string): number {
  const value = Number(text);
  if (value > 0 && value <= MAX_SECONDS) return value;
  throw new InvalidArgumentError(`Give a number of seconds above 0 and up to ${MAX_SECONDS}.`);
}

export const addSolve: AddCommands = (program) => {
  program
    .command('solve')
    .description("place abstract contents on abstract servers by the paper's model")
    .argument('<file>', 'the servers and the contents, as JSON')
    .addOption(
      new Option('--method <method>', 'optimise, or give each content in turn its cheapest server with room')
        .choices(['bip', 'greedy'] as const)
        .default('bip' as const),
    )
    .addOption(
      new Option('--capacity <form>', "limit each server's total, or each content alone as the paper does")
        .choices(['total', 'per-content'] as const)
        .default('total' as const),
    )
    .option('--time-limit <seconds>', 'print the best placement so far after this long', seconds, 30)
    .option(...JSON_FLAG)
    .addHelpText('after', FORMAT)
    .addHelpText('after', examples('edgeplan solve examples/paper/table-1.json --time-limit 10'))
    .action(async (file, { method, capacity, timeLimit, json }) => {
      const { idleResourceWarnings, readInstance } = await import('../../placement/paper/instance.js');
      const { solveInstance } = await import('../../placement/paper/solve.js');
      const { renderResult } = await import('../../placement/report/paper-text.js');
      const instance = await readInstance(file);
      for (const warning of idleResourceWarnings(instance)) console.error(`warning: ${warning}`);
      const result = await solveInstance(instance, { method, capacity, timeLimitSeconds: timeLimit });
      printResult(json, result, () => renderResult(result));
    });
};
