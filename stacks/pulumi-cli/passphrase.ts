import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { link, readFile, rm, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { codeOf, messageOf, UserError } from '../../base/errors.js';
import { displayPath } from '../../base/text-file.js';

export type Environment = Record<string, string>;

export interface StackSecrets {
  name: string;
  /** Where a generated passphrase is kept. */
  file: string;
  /** Rejects unless the environment decrypts the state. Absent for a new stack. */
  tryToRead?(env: Environment): Promise<unknown>;
}

export const isWrongPassphrase = (error: unknown): boolean => messageOf(error).includes('incorrect passphrase');

export function passphraseNeeded({ name, file }: StackSecrets): UserError {
  return new UserError(
    `The stack ${name} has a passphrase that is neither in the environment nor in ${displayPath(file)}. ` +
      'Set PULUMI_CONFIG_PASSPHRASE or PULUMI_CONFIG_PASSPHRASE_FILE to the one that it was deployed with.',
  );
}

function usersPassphrase(): Environment | undefined {
  const { PULUMI_CONFIG_PASSPHRASE: text, PULUMI_CONFIG_PASSPHRASE_FILE: file } = process.env;
  if (text !== undefined) return { PULUMI_CONFIG_PASSPHRASE: text };
  // The engine runs in another folder.
  return file ? { PULUMI_CONFIG_PASSPHRASE_FILE: resolve(file) } : undefined;
}

/** The user's passphrase, else one that was generated before the stack's state was moved. */
export function existingPassphrase({ file }: StackSecrets): Environment {
  return usersPassphrase() ?? (existsSync(file) ? { PULUMI_CONFIG_PASSPHRASE_FILE: file } : {});
}

/** The user's passphrase, or the generated one where there is no other or the stack does not open with it. */
export async function choosePassphrase(stack: StackSecrets): Promise<Environment> {
  const { file, tryToRead } = stack;
  const users = usersPassphrase();
  if (!existsSync(file)) {
    if (users) return users;
    if (tryToRead) throw passphraseNeeded(stack);
    await createOnce(file, randomBytes(32).toString('base64url'));
  } else if (users && !(await tryToRead?.(users).then(() => false, isWrongPassphrase))) {
    return users;
  }
  return { PULUMI_CONFIG_PASSPHRASE: (await readFile(file, 'utf8')).trim() };
}

/** Of two runs at once, the first wins, and neither ever reads half a file. */
async function createOnce(file: string, text: string): Promise<void> {
  const partial = `${file}.${process.pid}`;
  await writeFile(partial, `${text}\n`, { mode: 0o600, flush: true });
  try {
    await link(partial, file);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  } finally {
    await rm(partial);
  }
}
