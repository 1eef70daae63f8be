import { createInterface } from 'node:readline/promises';
import { ExitCode, UserError } from '../../base/errors.js';

/** Throws where a command would have to ask, and there is no terminal to ask on. */
export function checkCanAsk(command: string, yes: boolean | undefined): void {
  if (yes || (process.stdin.isTTY && process.stderr.isTTY)) return;
  throw new UserError(`edgeplan ${command} asks before it changes anything, and this is not a terminal. Add --yes.`);
}

/** Throws unless the answer is yes. */
export async function confirm(question: string): Promise<void> {
  const prompt = createInterface({ input: process.stdin, output: process.stderr });
  // Ctrl-C and Ctrl-D close the prompt with no answer.
  const closed = new Promise<undefined>((resolve) => prompt.once('close', () => resolve(undefined)));
  const answer = await Promise.race([prompt.question(`${question} [y/N] `).catch(() => undefined), closed]);
  prompt.close();
  if (answer === undefined) process.stderr.write('\n');
  if (!/^y(es)?$/i.test(answer?.trim() ?? '')) throw new UserError('Stopped. Nothing was changed.', ExitCode.failed);
}
