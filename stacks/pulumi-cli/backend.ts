/** Where a stack's state is, if not in `.edgeplan/`: wherever plain `pulumi` would look for it. */
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { parse } from 'yaml';
import { z } from 'zod';
import { messageOf, UserError } from '../../base/errors.js';
import { displayPath, encodingOf } from '../../base/text-file.js';
import { STATE_FOLDER } from '../project/folders.js';
import { PROJECT } from '../project/settings.js';

export interface SharedBackend {
  /** The folder of the user's Pulumi.yaml, in which the engine then runs, with the stack's own settings file. */
  projectFolder?: string;
  /** From PULUMI_BACKEND_URL, which overrides the project's own and the user's login. */
  url?: string;
}

const MAIN = 'dist/stacks/main.js';

const projectFile = z.object({
  main: z.string().default(''),
  backend: z.object({ url: z.string() }).optional(),
  config: z.record(z.string(), z.unknown()).default({}),
});
const configSetting = z.union([z.string(), z.object({ value: z.string() }).transform(({ value }) => value)]);

/** The Pulumi project that runs edgeplan's own program on this config. One with a program of the user's is not it. */
function projectFor(configFile: string): { folder: string; backendUrl?: string } | undefined {
  for (const folder of [dirname(configFile), process.cwd()]) {
    const project = readProject(join(folder, 'Pulumi.yaml')) ?? readProject(join(folder, 'Pulumi.yml'));
    if (!project?.main.endsWith(MAIN)) continue;
    const named = configSetting.safeParse(project.config[`${PROJECT}:config`]).data;
    if (folder === dirname(configFile) || (named && resolve(folder, named) === configFile)) {
      return { folder, backendUrl: project.backend?.url };
    }
  }
  return undefined;
}

/** Undefined unless it names edgeplan's program. Passing over a damaged one could put a team's stack in `.edgeplan/`. */
function readProject(file: string): z.infer<typeof projectFile> | undefined {
  const bytes = existsSync(file) ? readFileSync(file) : Buffer.alloc(0);
  const text = new TextDecoder(encodingOf(file, bytes)).decode(bytes);
  if (!text.includes(MAIN)) return undefined;
  try {
    return projectFile.parse(parse(text));
  } catch (error) {
    const reason = error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error);
    throw new UserError(`${displayPath(file)} says where the state is, and cannot be read. Correct it.\n${reason}`);
  }
}

export function sharedBackendOf(configFile: string): SharedBackend | undefined {
  const project = projectFor(configFile);
  // The engine may run in another folder than this command.
  const url =
    process.env.PULUMI_BACKEND_URL?.replace(/^file:\/\/(?=[^/~])/, () => `file://${process.cwd()}/`) || undefined;
  if (!url && !project) return undefined;
  return (url ?? project?.backendUrl)?.includes(STATE_FOLDER) ? undefined : { projectFolder: project?.folder, url };
}
