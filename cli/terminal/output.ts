import type { Command } from '@commander-js/extra-typings';

/** Help text with one example or more. */
export function examples(...lines: string[]): string {
  return `\nExample${lines.length > 1 ? 's' : ''}:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

export const JSON_FLAG = ['--json', 'print only JSON on standard output'] as const;
export const CONFIG_FLAG = ['-c, --config <file>', 'the config file', 'edgeplan.yaml'] as const;
export const STACK_FLAG = ['-s, --stack <name>', 'the stack', 'local'] as const;

/** Adds a group of commands. Each imports its code inside its action, so that `--help` starts at once. */
export type AddCommands = (program: Command) => void;

export function printResult(json: boolean | undefined, value: unknown, text: () => string): void {
  process.stdout.write(`${json ? JSON.stringify(value, null, 2) : text()}\n`);
}
