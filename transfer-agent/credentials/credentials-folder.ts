/** The folder that `agent keygen` writes, and `agent send` and `agent receive` read. */
import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { z } from 'zod';
import { messageOf, UserError } from '../../base/errors.js';
import { readJsonFile } from '../../base/json-file.js';
import { type Credentials, createAuthority, credentialsSchema, issueCredentials } from './credentials.js';

const VERSION = 1;
const ROLES = ['sender', 'receiver'] as const;
type Role = (typeof ROLES)[number];

const fileSchema = credentialsSchema.extend({ version: z.literal(VERSION) });
const fileOf = (folder: string, role: Role): string => join(folder, `${role}.json`);

/** The authority's key is thrown away, so nobody can ever be admitted but these two. */
export async function writeCredentials(folder: string): Promise<Record<Role, string>> {
  const files = { sender: fileOf(folder, 'sender'), receiver: fileOf(folder, 'receiver') };
  const existing = Object.values(files).find((file) => existsSync(file));
  if (existing) throw new UserError(`${existing} already exists. Name another folder, or delete the old credentials.`);
  const authority = await createAuthority();
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    for (const role of ROLES) {
      const text = JSON.stringify({ version: VERSION, ...(await issueCredentials(authority, role)) }, null, 2);
      await writeFile(files[role], `${text}\n`, { flag: 'wx', mode: 0o600, flush: true });
    }
  } catch (error) {
    throw new UserError(`Cannot write credentials to ${folder}: ${messageOf(error)}. Name another folder.`);
  }
  return files;
}

export async function readCredentials(folder: string, role: Role): Promise<Credentials> {
  const file = fileOf(folder, role);
  if (!existsSync(file)) {
    throw new UserError(`There is no ${file}. Run "edgeplan agent keygen DIR" once, and copy ${role}.json here.`);
  }
  const { ca, cert, key } = await readJsonFile(file, `the ${role}'s credentials`, fileSchema, { version: VERSION });
  try {
    createSecureContext({ ca, cert, key });
  } catch (error) {
    throw new UserError(`${file} is damaged (${messageOf(error)}). Copy it again from where keygen wrote it.`);
  }
  return { ca, cert, key };
}
