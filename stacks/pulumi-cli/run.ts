import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { PulumiCommand } from '@pulumi/pulumi/automation/index.js';
import { ExitCode, messageOf, UserError } from '../../base/errors.js';

/** What the engine said, without the command line and the whole transcript that the Automation API wraps it in. */
export function reasonOf(error: unknown): string {
  const lines = messageOf(error).split('\n');
  const said = lines.map((line) => /^\s*(?:stderr: )?error: (.+)/.exec(line)?.[1]).filter((line) => line !== undefined);
  // The owners of a stack's locks follow the error's own line.
  said.push(...lines.filter((line) => /: created by .* \(pid \d+\)/.test(line)));
  const fallback = lines.find((line) => line.startsWith(' stderr: '))?.slice(' stderr: '.length) ?? lines[0];
  return [...new Set(said)].join('\n') || fallback;
}

/** `diagnostics` are the errors that the engine reported as events, which say more than its exit does. */
export function engineFailure(error: unknown, diagnostics: readonly string[] = []): UserError {
  const reason = diagnostics.join('\n') || `Pulumi failed: ${reasonOf(error)}`;
  return new UserError(reason, ExitCode.failed, { cause: error });
}

/** For the commands that the Automation API lacks, or would run with secrets in a shared temporary file. */
export async function runEngine(
  { command }: PulumiCommand,
  args: readonly string[],
  cwd: string,
  env: Record<string, string> = {},
): Promise<string> {
  const options = { cwd, env: { ...process.env, ...env }, maxBuffer: Number.POSITIVE_INFINITY };
  try {
    return (await promisify(execFile)(command, [...args, '--non-interactive'], options)).stdout;
  } catch (error) {
    throw engineFailure(error);
  }
}
