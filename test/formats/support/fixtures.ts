import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { packagePath } from '../../../base/package.js';

/** A release wrote these files. Never write them again: a later release gets a folder of its own. */
export const fixturePath = (...parts) => packagePath('test/formats/fixtures/0.1.0', ...parts);

export const readFixture = (name) => JSON.parse(readFileSync(fixturePath(name), 'utf8'));

/** Every file under a folder, by its relative path. Latin-1 keeps each byte, and can be searched and compared. */
export function filesIn(folder) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = entries.map((entry) => join(entry.parentPath, entry.name)).sort();
  return Object.fromEntries(paths.map((path) => [relative(folder, path), readFileSync(path, 'latin1')]));
}
