import { existsSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { delimiter, dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { LocalWorkspace, type PulumiCommand, Stack } from '@pulumi/pulumi/automation/index.js';
import { stringify } from 'yaml';
import { UserError } from '../../base/errors.js';
import { printable } from '../../base/format.js';
import { packagePath } from '../../base/package.js';
import { writeUserFile } from '../../base/write-file.js';
import {
  CALLER_VARIABLE,
  cacheFolder,
  KILL_SAFE_STATE,
  makeStackFolder,
  stackFolder,
  stateFolder,
} from '../project/folders.js';
import { OWNER_VARIABLE } from '../project/processes.js';
import { PLUGIN_FOLDER, PROVIDER_DEFAULTS } from '../project/pulumi-files.js';
import { PROJECT } from '../project/settings.js';
import { ensureEngine, type Say } from './engine.js';
import { clearDeadLocks } from './locks.js';
import {
  choosePassphrase,
  type Environment,
  isWrongPassphrase,
  passphraseNeeded,
  type StackSecrets,
} from './passphrase.js';
import { engineFailure, runEngine } from './run.js';
import { type ExportedState, exportedState, withoutOwnPending } from './state.js';

const EXPORT_WITH_SECRETS = ['stack', 'export', '--show-secrets'];

interface Engine {
  command: PulumiCommand;
  env: Environment;
}

/** A stack whose state is in `.edgeplan/` beside the config, with all the Pulumi set-up that it needs. */
export class Workspace {
  readonly configFile: string;
  readonly #folder: string;
  readonly #secrets: StackSecrets;
  #engine?: Promise<Engine>;

  constructor(
    configFile: string,
    readonly stackName: string,
    private readonly say: Say,
  ) {
    if (!/^\w[\w.-]{0,99}$/.test(stackName)) {
      throw new UserError(
        `"${printable(stackName)}" cannot name a stack. Use up to 100 letters, digits, hyphens, underscores and dots.`,
      );
    }
    this.configFile = resolve(configFile);
    this.#folder = join(stackFolder(configFile, stackName), 'workspace');
    this.#secrets = { name: stackName, file: join(this.#folder, 'passphrase') };
  }

  /** Whether the state has the stack. This needs no engine. */
  get exists(): boolean {
    const file = join(stateFolder(this.configFile), '.pulumi/stacks', PROJECT, `${this.stackName}.json`);
    return ['', '.gz', '.zst'].some((ending) => existsSync(file + ending));
  }

  async #setUp(): Promise<Engine> {
    const command = await ensureEngine(this.say);
    makeStackFolder(this.configFile, this.stackName);
    await Promise.all([this.#folder, stateFolder(this.configFile)].map((path) => mkdir(path, { recursive: true })));
    const project = {
      name: PROJECT,
      runtime: 'nodejs',
      plugins: { providers: [{ name: 'edgeplan', path: packagePath(PLUGIN_FOLDER) }] },
      config: PROVIDER_DEFAULTS,
    };
    await writeUserFile(join(this.#folder, 'Pulumi.yaml'), stringify(project));
    // This file holds only a salt, which pins a passphrase: plain `pulumi` may since have remade the stack with another.
    await rm(join(this.#folder, `Pulumi.${this.stackName}.yaml`), { force: true });
    const env = {
      PULUMI_BACKEND_URL: `${pathToFileURL(stateFolder(this.configFile)).href}?${KILL_SAFE_STATE}`,
      // Apart from ~/.pulumi, so that the user's own login stays as it is.
      PULUMI_HOME: process.env.PULUMI_HOME || join(cacheFolder(), 'pulumi-home'),
      PULUMI_SKIP_UPDATE_CHECK: 'true',
      PULUMI_DIY_BACKEND_DISABLE_CHECKPOINT_BACKUPS: 'true',
      // The plugin must run on this Node.js, whichever is first on PATH.
      PATH: [dirname(process.execPath), process.env.PATH].join(delimiter),
      [OWNER_VARIABLE]: String(process.pid),
      [CALLER_VARIABLE]: process.cwd(),
    };
    const tryToRead = (passphrase: Environment): Promise<string> =>
      this.#run({ command, env: { ...env, ...passphrase } }, EXPORT_WITH_SECRETS);
    const passphrase = await choosePassphrase({ ...this.#secrets, ...(this.exists && { tryToRead }) });
    return { command, env: { ...env, ...passphrase } };
  }

  #run({ command, env }: Engine, args: string[]): Promise<string> {
    return runEngine(command, [...args, '--stack', this.stackName], this.#folder, env);
  }

  async #pulumi(...args: string[]): Promise<string> {
    this.#engine ??= this.#setUp();
    return this.#run(await this.#engine, args).catch((error: unknown) => {
      throw isWrongPassphrase(error) ? passphraseNeeded(this.#secrets) : error;
    });
  }

  /** With its secrets. Undefined where there is no such stack. */
  async read(): Promise<ExportedState | undefined> {
    if (!this.exists) return undefined;
    return exportedState.parse(JSON.parse(await this.#pulumi(...EXPORT_WITH_SECRETS)));
  }

  /** Clears what a killed run left behind, and returns the state. Throws where another run holds the stack. */
  async recover(): Promise<ExportedState | undefined> {
    const locks = join(stateFolder(this.configFile), '.pulumi/locks/organization', PROJECT, this.stackName);
    await clearDeadLocks(locks, this.say);
    const state = await this.read();
    if (state && withoutOwnPending(state)) {
      // Exported again with its secrets encrypted, since this copy goes through a file.
      const encrypted = exportedState.parse(JSON.parse(await this.#pulumi('stack', 'export')));
      const file = join(this.#folder, `state.${process.pid}.json`);
      await writeFile(file, JSON.stringify(withoutOwnPending(encrypted) ?? encrypted));
      await this.#pulumi('stack', 'import', '--file', file).finally(() => rm(file));
    }
    return state;
  }

  /** Gets the engine, and creates the stack if it is new. */
  async stack(): Promise<Stack> {
    this.#engine ??= this.#setUp();
    const { command, env } = await this.#engine;
    const workspace = await LocalWorkspace.create({ workDir: this.#folder, pulumiCommand: command, envVars: env });
    return (this.exists ? Stack.select : Stack.create)(this.stackName, workspace).catch((error) => {
      throw engineFailure(error);
    });
  }

  /** Forgets a stack that has no resources left. Its passphrase stays: a Pulumi.NAME.yaml may have secrets under it. */
  async remove(): Promise<void> {
    await this.#pulumi('stack', 'rm', '--yes');
    await rm(join(this.#folder, '../jobs'), { recursive: true, force: true });
  }
}
