/** Compiles the solver's kernel to WebAssembly, unless that is newer than its source. The compiler checks its types too. */
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../base/package.js';

/** Warning 112 is about vectors that cross to JavaScript, which none does. */
const OPTIONS =
  '-O3 --enable simd --runtime stub --importMemory --noExportMemory --noAssert --use abort= --disableWarning 112'.split(
    ' ',
  );

export async function buildKernel(): Promise<void> {
  const [source, target] = [packagePath('placement/solve/kernel'), packagePath('dist/placement/solve/kernel.wasm')];
  const changedMs = (file: string): number => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (readdirSync(source).every((name) => changedMs(join(source, name)) < changedMs(target))) return;
  const { main } = await import('assemblyscript/asc');
  const { error } = await main(['index.ts', '--baseDir', source, '--outFile', target, ...OPTIONS], {
    stderr: process.stderr,
  });
  if (error) throw error;
}
