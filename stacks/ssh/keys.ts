import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { codeOf } from '../../base/errors.js';

/** A new Ed25519 key in OpenSSH's own formats, made by the `ssh-keygen` that comes with `ssh`. */
export async function generateKey(): Promise<{ publicKey: string; privateKey: string }> {
  const folder = await mkdtemp(join(tmpdir(), 'edgeplan-key-'));
  try {
    const file = join(folder, 'key');
    await promisify(execFile)('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-C', 'edgeplan', '-f', file]);
    return { publicKey: (await readFile(`${file}.pub`, 'utf8')).trim(), privateKey: await readFile(file, 'utf8') };
  } catch (error) {
    throw codeOf(error) === 'ENOENT' ? new Error("ssh-keygen was not found. Install OpenSSH's client.") : error;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
