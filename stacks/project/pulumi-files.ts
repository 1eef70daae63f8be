import { existsSync } from 'node:fs';
import { isAbsolute, join, relative, resolve } from 'node:path';
import { stringify } from 'yaml';
import { packagePath } from '../../base/package.js';
import { KILL_SAFE_STATE, STATE_FOLDER, WORK_FOLDER } from './folders.js';
import { PROJECT } from './settings.js';

export const PLUGIN_FOLDER = 'stacks/provider/plugin';
/** Every AWS resource names its own region, but the provider will not start without a default one. */
export const PROVIDER_DEFAULTS = { 'aws:region': { value: 'us-east-1' } };

/** Where the package is, as a project in `folder` should name it. */
function packageFrom(folder: string): string {
  if (existsSync(join(folder, 'node_modules/edgeplan', PLUGIN_FOLDER))) return 'node_modules/edgeplan';
  const path = relative(folder, packagePath());
  // A parent's node_modules moves with the project; any other place does not.
  return /^(\.\.\/)*(node_modules\/edgeplan)?$/.test(path) ? path : packagePath();
}

/** By name, the files that let plain `pulumi up` run in `folder`, on the same state as `edgeplan up`. */
export function pulumiProjectFiles(folder: string, configFile = 'edgeplan.yaml'): Record<string, string> {
  const root = packageFrom(resolve(folder));
  const config = isAbsolute(configFile) ? relative(folder, configFile) : configFile;
  const project = {
    name: PROJECT,
    description: 'A content delivery network, planned from real prices.',
    runtime: { name: 'nodejs', options: { typescript: false } },
    main: join(root, 'dist/stacks/main.js'),
    plugins: { providers: [{ name: 'edgeplan', path: join(root, PLUGIN_FOLDER) }] },
    backend: { url: `file://./${join(config, '..', STATE_FOLDER)}?create_dir=true&${KILL_SAFE_STATE}` },
    config: { [`${PROJECT}:config`]: { value: config }, ...PROVIDER_DEFAULTS },
  };
  const passphraseFile = join(config, '..', WORK_FOLDER, 'stacks/local/workspace/passphrase');
  const advice = `\
# For a stack that \`edgeplan up\` made, set PULUMI_CONFIG_PASSPHRASE_FILE=${passphraseFile}
# Pulumi pins the first passphrase that it is given as \`encryptionsalt\` here. If it was a wrong one, delete that line.
`;
  return {
    'Pulumi.yaml': stringify(project),
    'Pulumi.local.yaml': advice + stringify({ config: { [`${PROJECT}:target`]: 'local' } }),
  };
}
