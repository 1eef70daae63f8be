import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { commandLines, configKeys } from '../support/surface.js';
import { openRelease, save } from './release.js';

/** Paths that users' Pulumi.yaml files, editors and running nodes name. */
const PATHS = ['dist/edgeplan.schema.json', 'dist/stacks/main.js', 'dist/delivery/main.js'];
const PLUGIN = 'stacks/provider/plugin/pulumi-resource-edgeplan';

const matches = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);

/** Each export as a TypeScript type, and each public member of those that are declared as a class or an interface. */
function typesOf(read, values) {
  return [...read('dist/index.d.ts').matchAll(/\{(.*)\} from '(.*)\.js'/g)].flatMap(([, list, file]) =>
    matches(list, /(\w+)(?:,| $)/g).flatMap((name) => {
      const declared = new RegExp(`^export (?:declare class|interface) ${name}\\b.*\\n([^]*?)^}`, 'm');
      const body = declared.exec(read(`dist/${file}.d.ts`))?.[1] ?? '';
      const members = matches(body, /^ {4}(?:readonly |get )?(?!constructor)(\w+)[?:(<]/gm);
      return [
        `${values.includes(name) ? 'typeof ' : ''}edgeplan.${name}`,
        ...members.map((member) => `edgeplan.${name}['${member}']`),
        ...matches(body, /^ {4}static (\w+)/gm).map((member) => `typeof edgeplan.${name}.${member}`),
      ];
    }),
  );
}

test('the names that programs are written against', async () => {
  const { root, cli, built, load } = openRelease();
  const read = (path) => readFileSync(join(root, path), 'utf8');
  const code = built.filter((path) => path.endsWith('.js')).map((path) => readFileSync(path, 'utf8'));
  const inCode = (pattern) => code.flatMap((text) => matches(text, pattern));
  const api = await load('index.js');
  const { bin, exports } = JSON.parse(read('package.json'));
  save('surface.json', {
    package: { bin, exports },
    paths: [...PATHS, PLUGIN],
    exports: Object.fromEntries(Object.entries(api).map(([name, value]) => [name, typeof value])),
    exitCodes: api.ExitCode,
    types: typesOf(read, Object.keys(api)),
    commands: await commandLines(cli),
    configKeys: configKeys(JSON.parse(read('dist/edgeplan.schema.json'))),
    stackSettings: matches(inCode(/const stackSettings = z\.object\(\{([^;]*);/g)[0], /^ {4}(\w+):/gm),
    adminRoutes: inCode(/'((?:GET|PUT|POST|DELETE) \/[\w/-]+)':/g),
  });
});
