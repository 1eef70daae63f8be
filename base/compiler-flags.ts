import { setFlagsFromString } from 'node:v8';

/**
 * By default V8 optimises so much of HiGHS that a small plan spends more on compiling it than on running it. This holds for
 * the whole process, so only edgeplan's own programs call it, and never the library.
 */
export function optimiseOnlyHotWasm(): void {
  setFlagsFromString('--wasm-tiering-budget=50000000');
}
