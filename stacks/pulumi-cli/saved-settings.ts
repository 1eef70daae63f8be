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

const defined = <Settings>(settings: Settings): Settings => JSON.parse(JSON.stringify(settings));

/**
 * This run's flags, over what `pulumi config` has for a shared stack, over what earlier runs here saved. `toSave` leaves
 * out the second, which the team may change.
 */
export async function chooseSettings(
  workspace: Workspace,
  request: SavedSettings,
  deployed?: RolloutRecord,
): Promise<{ settings: StackSettings; toSave: SavedSettings }> {
  const { configFile, stackName, shared } = workspace;
  const file = join(stackFolder(configFile, stackName), FILE);
  const saved = existsSync(file)
    ? await readJsonFile(file, "the stack's settings", savedSettings, { version: VERSION })
    : undefined;
  const [flags, ofTeam] = [defined(savedSettings.parse(request)), defined(await workspace.pulumiSettings())];
  const stillSaved = Object.entries(saved ?? {}).filter(([key]) => !(key in ofTeam));
  const toSave: SavedSettings = { ...Object.fromEntries(stillSaved), ...flags };
  const settings = { ...ofTeam, ...(await forProgram(toSave)) };
  if (shared) settings.target ??= deployed?.target;
  else if (!saved && deployed?.target === 'cloud' && !flags.target) {
    throw new UserError(
      `The stack ${stackName} was deployed by plain \`pulumi up\`, whose settings this command does not read. ` +
        'Go on with `pulumi up`, or give --target cloud and each of its other settings as a flag.',
    );
  }
  if (shared && deployed?.hasCertificate && !settings.tlsCertificate && flags.tlsCertificate === undefined) {
    throw new UserError(
      `The stack ${stackName} presents a certificate that this run was not given. ` +
        "Give --tls-certificate and --tls-key; or give both as '' to go on without it.",
    );
  }
  return { settings, toSave };
}

export async function saveSettings({ configFile, stackName }: Workspace, settings: SavedSettings): Promise<void> {
  const file = join(makeStackFolder(configFile, stackName), FILE);
  await writeUserFile(file, `${JSON.stringify({ version: VERSION, ...settings }, null, 2)}\n`);
}

/** As the program takes them: with the certificate and the key in place of their paths. */
async function forProgram({ tlsCertificate, tlsKey, ...rest }: SavedSettings): Promise<StackSettings> {
  if (!tlsCertificate && !tlsKey) return rest;
  if (!tlsCertificate || !tlsKey) throw new UserError('--tls-certificate and --tls-key go together: give both.');
  return {
    ...rest,
    tlsCertificate: await readTextFile(tlsCertificate, 'the certificate'),
    tlsKey: await readTextFile(tlsKey, "the certificate's key"),
  };
}
