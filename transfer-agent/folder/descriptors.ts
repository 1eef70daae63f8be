/** File calls on plain descriptors, which cost a third of what a `FileHandle` does: it shows with small files. */
import * as fs from 'node:fs';
import { promisify } from 'node:util';

export const read = promisify(fs.read);
export const writev = promisify(fs.writev);
export const writeAll = promisify(fs.writeFile);
export const syncData = promisify(fs.fdatasync);
export const sync = promisify(fs.fsync);
export const close = promisify(fs.close);
