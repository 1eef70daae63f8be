/** Runs the WebAssembly that `../kernel/` compiles to, on a set of tables. */

import { readFileSync } from 'node:fs';
import { packagePath } from '../../../base/package.js';

/** The kernel's stand-in for Infinity. */
export const NEVER = 1e18;
const PAGE_BYTES = 65_536;
/** Tables start on a cache line, and the kernel may read and write a few numbers past their ends. */
const LINE_BYTES = 64;

export type Tables = Record<string, number | Float32Array | Int32Array>;

export interface KernelCalls {
  evaluate(weight: number, turn: number): number;
  step(rate: number, meanWeight: number): void;
  priceRoutes(all: boolean): void;
  raise(itemCase: number, steps: number, toleranceUsd: number, enoughUsd: number): number;
}

let compiled: WebAssembly.Module | undefined;

export function roundUp(count: number, multiple: number): number {
  return Math.ceil(count / multiple) * multiple;
}

/** The tables that it returns are copies in the kernel's own memory. */
export function startKernel<T extends Tables>(given: T): { calls: KernelCalls; tables: T } {
  compiled ??= new WebAssembly.Module(readFileSync(packagePath('dist', 'placement', 'solve', 'kernel.wasm')));
  const imports: Record<string, number> = {};
  // The first page has the kernel's own constants.
  let bytes = PAGE_BYTES;
  for (const [name, table] of Object.entries(given)) {
    imports[name] = typeof table === 'number' ? table : bytes;
    if (typeof table !== 'number') bytes += roundUp(table.byteLength, LINE_BYTES) + LINE_BYTES;
  }
  const memory = new WebAssembly.Memory({ initial: Math.ceil(bytes / PAGE_BYTES) });
  const tables: Tables = { ...given };
  for (const [name, table] of Object.entries(given)) {
    if (typeof table === 'number') continue;
    const copy = new (table instanceof Int32Array ? Int32Array : Float32Array)(
      memory.buffer,
      imports[name],
      table.length,
    );
    copy.set(table);
    tables[name] = copy;
  }
  // A string of AssemblyScript's is in UTF-16, after its length in bytes.
  const text = Buffer.from(memory.buffer);
  const lookUp = (at: number): number => {
    const name = text.toString('utf16le', at, at + text.readUInt32LE(at - 4));
    if (!(name in imports)) throw new Error(`The kernel was given no ${name}.`);
    return imports[name];
  };
  const { exports } = new WebAssembly.Instance(compiled, { env: { memory }, tables: { given: lookUp } });
  return { calls: exports as unknown as KernelCalls, tables: tables as T };
}
