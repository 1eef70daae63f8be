/** The rules of docs/architecture.md that the linter cannot check. */
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { packagePath } from '../base/package.js';

const sources = globSync('{base,placement,transfer-agent,delivery,stacks,cli}/**/*.ts', { cwd: packagePath() });
const textOf = (file) => readFileSync(packagePath(file), 'utf8');

/** For an import, the two folders at which the paths part. A folder's loose files count as one more folder in it. */
function partingFolders(from, to) {
  const [a, b] = [from, to].map((file) => [...dirname(file).split('/'), '*.ts']);
  const depth = a.findIndex((name, index) => name !== b[index]);
  return depth < 0 ? undefined : [a, b].map((parts) => parts.slice(0, depth + 1).join('/'));
}

/** The imports that lie on a cycle of folders. Imports of types and late imports count too. */
function cyclicImports(files) {
  const imports = Object.entries(files).flatMap(([file, text]) =>
    [...text.matchAll(/(?:from|import)\s*\(?'(\.[^']+)'/g)].flatMap(([, path]) => {
      const folders = partingFolders(file, join(dirname(file), path));
      return folders ? { name: `${file} imports ${path}`, from: folders[0], to: folders[1] } : [];
    }),
  );
  const reaches = (from, to, seen = new Set()) =>
    from === to ||
    (!seen.has(from) && seen.add(from) && imports.some((one) => one.from === from && reaches(one.to, to, seen)));
  return imports.filter(({ from, to }) => reaches(to, from)).map(({ name }) => name);
}

test('no folders import each other, at any depth', () => {
  expect(sources.length).toBeGreaterThan(100);
  expect(cyclicImports(Object.fromEntries(sources.map((file) => [file, textOf(file)])))).toEqual([]);
});

test.each([
  { 'a/b/one.ts': "import type { X } from '../c/d/two.js'", 'a/c/three.ts': "await import('../b/four.js')" },
  { 'a/one.ts': "import { x } from './b/two.js'", 'a/b/three.ts': "import { y } from '../four.js'" },
])('the check finds a cycle of folders that is no cycle of files (%#)', (files) => {
  expect(cyclicImports(files)).toHaveLength(2);
});

test('the model, the bill and the solver name no provider', () => {
  const named = /\b(aws|gcp|google|amazon|hetzner|linode|route ?53|cloud[ -]dns|s3)\b|'own'|'own:/i;
  const files = sources.filter((file) => /^placement\/(model|bill|solve)\//.test(file));
  expect(files.length).toBeGreaterThan(20);
  expect(files.filter((file) => named.test(textOf(file)))).toEqual([]);
});
