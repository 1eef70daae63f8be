// What Pulumi.yaml names as `main`.
import { runtime } from '@pulumi/pulumi';
import { optimiseOnlyHotWasm } from '../base/compiler-flags.js';
import { type CdnOutputs, withoutStack } from './program/cdn.js';
import { program } from './program/program.js';
import { exitWith, parentOf } from './project/processes.js';
import { parseSettings } from './project/settings.js';

optimiseOnlyHotWasm();

// This process's parent is the language host, whose parent is the engine.
exitWith([process.ppid, parentOf(process.ppid)]);

export default async function main(): Promise<CdnOutputs> {
  try {
    return await program(parseSettings(runtime.allConfig()));
  } catch (error) {
    throw withoutStack(error);
  }
}
