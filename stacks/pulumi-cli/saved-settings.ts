import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { UserError } from '../../base/errors.js';
import { readJsonFile } from '../../base/json-file.js';
import { readTextFile } from '../../base/text-file.js';
import { writeUserFile } from '../../base/write-file.js';
import { makeStackFolder, stackFolder } from '../project/folders.js';
import type { StackSettings } from '../project/settings.js';
import { targetName } from '../project/settings.js';
import type { RolloutRecord } from '../rollout/record.js';
import type { Workspace } from './workspace.js';

const VERSION = 1;
const FILE = 'settings.json';

const savedSettings = z.object({
  target: targetName.optional(),
  emulateLatency: z.boolean().optional(),
  port: z.int().optional(),
  /** Absolute paths. Each `up` reads the files again, so a renewed certificate needs no flag. */
  tlsCertificate: z.string().optional(),
  tlsKey: z.string().optional(),
});
/** The flags of `edgeplan up` that a stack remembers. */
export type SavedSettings = z.infer<typeof savedSettings>;

/** What was saved, with this run's flags over it. */
export async function mergeSettings(
  { configFile, stackName }: Workspace,
  flags: SavedSettings,
  deployed?: RolloutRecord,
): Promise<SavedSettings> {
  const file = join(stackFolder(configFile, stackName), FILE);
  if (existsSync(file)) {
    const saved = await readJsonFile(file, "the stack's settings", savedSettings, { version: VERSION });
    return { ...saved, ...JSON.parse(JSON.stringify(savedSettings.parse(flags))) };
  }
  if (deployed?.target === 'cloud' && !flags.target) {
    throw new UserError(
      `The stack ${stackName} was deployed by plain \`pulumi up\`, whose settings this command does not read. ` +
        'Go on with `pulumi up`, or give --target cloud and each of its other settings as a flag.',
    );
  }
  return savedSettings.parse(flags);
}

export async function saveSettings({ configFile, stackName }: Workspace, settings: SavedSettings): Promise<void> {
  const file = join(makeStackFolder(configFile, stackName), FILE);
  await writeUserFile(file, `${JSON.stringify({ version: VERSION, ...settings }, null, 2)}\n`);
}

/** As the program takes them: with the certificate and the key in place of their paths. */
export async function forProgram({ tlsCertificate, tlsKey, ...rest }: SavedSettings): Promise<StackSettings> {
  if (!tlsCertificate && !tlsKey) return rest;
  if (!tlsCertificate || !tlsKey) throw new UserError('--tls-certificate and --tls-key go together: give both.');
  return {
    ...rest,
    tlsCertificate: await readTextFile(tlsCertificate, 'the certificate'),
    tlsKey: await readTextFile(tlsKey, "the certificate's key"),
  };
}
