#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from '@commander-js/extra-typings';
import { optimiseOnlyHotWasm } from '../base/compiler-flags.js';
import { codeOf, ExitCode, messageOf, UserError } from '../base/errors.js';
import { packagePath } from '../base/package.js';
import { addAgent } from './commands/agent.js';
import { addDeployCommands } from './commands/deploy.js';
import { addDiff } from './commands/diff.js';
import { addExplain } from './commands/explain.js';
import { addInit } from './commands/init.js';
import { addInspect } from './commands/inspect.js';
import { addOperate } from './commands/operate.js';
import { addPlan } from './commands/plan.js';
import { addPrices } from './commands/prices.js';
import { addReleaseCommands } from './commands/releases.js';
import { addSign } from './commands/sign.js';
import { addSolve } from './commands/solve.js';
import { type AddCommands, examples } from './terminal/output.js';

const { version, description } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as Record<
  string,
  string
>;

const program = new Command('edgeplan')
  .description(description)
  .version(version)
  .addHelpText('after', examples('edgeplan init && edgeplan plan && edgeplan up'))
  .showHelpAfterError('Run it with --help for its flags and an example.')
  .exitOverride();

const groups: AddCommands[] = [
  addInit,
  addPlan,
  addDiff,
  addExplain,
  addDeployCommands,
  addReleaseCommands,
  addOperate,
  addSign,
  addInspect,
  addPrices,
  addSolve,
  addAgent,
  // In the order that the help lists them.
];
for (const addCommands of groups) addCommands(program);

// The SDK's notice about its future releases would land in the middle of a plan.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

optimiseOnlyHotWasm();

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') throw error;
});

function report(error: unknown): number {
  const reported = error instanceof CommanderError;
  if (reported && error.exitCode === 0) return 0;
  const exitCode = reported ? ExitCode.badInput : error instanceof UserError ? error.exitCode : ExitCode.failed;
  if (!reported) console.error(process.env.EDGEPLAN_DEBUG ? error : `error: ${messageOf(error)}`);
  if (process.argv.includes('--json'))
    console.log(JSON.stringify({ error: messageOf(error).replace(/^error: /, ''), exitCode }));
  return exitCode;
}

await program.parseAsync().catch((error: unknown) => {
  process.exitCode = report(error);
});
