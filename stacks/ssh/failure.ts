import { printable } from '../../base/format.js';

/** ssh's own exit code, as against that of the command that it ran. */
const SSH_FAILED = 255;
const NO_SUCH_COMMAND = 127;

/** Its message continues the name of a machine, and ends with the way out where there is one. */
export class SshFailure extends Error {
  constructor(
    /** `silent`: nothing answered. `refused`: something did, and there was no login. `failed`: the script failed. */
    readonly kind: 'silent' | 'refused' | 'failed',
    message: string,
  ) {
    super(message);
  }
}

export const isSilent = (error: unknown): boolean => error instanceof SshFailure && error.kind === 'silent';

export function failureOf(
  destination: string,
  { code, stderr }: { code: number | null; stderr: string },
): SshFailure | undefined {
  const login = `\`ssh ${printable(destination)}\``;
  // Some configs let ssh go on after this warning. Keys would then be sent to a stranger.
  if (stderr.includes('REMOTE HOST IDENTIFICATION HAS CHANGED')) {
    const wayOut = `If the machine was reinstalled, run ${login} and follow its advice.`;
    return new SshFailure('refused', `has another host key than the known one. ${wayOut}`);
  }
  if (code === 0) return undefined;
  const lines = stderr.split(/[\r\n]+/).filter((line) => line.trim() !== '');
  const said = (count: number): string =>
    printable(lines.slice(-count).join(' ')).replace(/\.$/, '') || `exit code ${code}`;
  if (code === NO_SUCH_COMMAND && stderr.startsWith('ssh: ')) {
    return new SshFailure(
      'refused',
      `cannot be reached without ssh (${said(1)}). Install it, or correct EDGEPLAN_SSH.`,
    );
  }
  if (code !== SSH_FAILED) return new SshFailure('failed', `could not run a step: ${said(3)}.`);
  if (stderr.includes('Host key verification failed')) {
    return new SshFailure('refused', `has a host key that is not known. Run ${login} once, and check the key.`);
  }
  if (/Permission denied|Too many authentication failures/.test(stderr)) {
    return new SshFailure('refused', `refuses the login (${said(1)}). ${login} must work with no prompt.`);
  }
  const isNetwork = /connect|timed out|timeout|not responding|resolve|broken pipe|closed|reset/i.test(stderr);
  if (isNetwork) return new SshFailure('silent', `does not answer (${said(1)}).`);
  return new SshFailure('refused', `cannot be logged in to (${said(2)}). ${login} must work with no prompt.`);
}
