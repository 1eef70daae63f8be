/** Lists a build's commands and config keys as lines, so that one release's list can be looked for in another's. */
import { run } from '../../support/cli.js';

/** Such as `up`, `up --target <>`, `up --target=cloud` and `ls argument 1 []`. Brackets show what takes a value. */
export async function commandLines(cli, words = []) {
  const help = (await run(process.execPath, [cli, ...words, '--help'])).stdout.replace(/\n {3,}/g, ' ');
  const usage = new RegExp(`^Usage: ${['edgeplan', ...words].join(' ')} (.*)`).exec(help)[1];
  const found = [''];
  const places = usage.split(' ').filter((place) => !['[options]', '[command]'].includes(place));
  for (const [index, place] of places.entries()) found.push(`argument ${index + 1} ${place.replace(/[\w:|-]/g, '')}`);
  for (const [, names, value = '', text] of help.matchAll(/^ {2}((?:-\w, )?--[\w-]+)( [<[]\S+)? +(.*)$/gm)) {
    const choices = /choices: ("[^"]*"(?:, "[^"]*")*)/.exec(text)?.[1] ?? '';
    for (const name of names.split(', ')) {
      found.push(name + value.replace(/[\w:|-]/g, ''), ...JSON.parse(`[${choices}]`).map((one) => `${name}=${one}`));
    }
  }
  const listed = /^Commands:\n((?: .*\n)+)/m.exec(help)?.[1] ?? '';
  const names = [...listed.matchAll(/^ {2}([\w-]+)/gm)].map(([, name]) => name).filter((name) => name !== 'help');
  const lines = found.map((line) => [...words, line].join(' ').trim()).filter(Boolean);
  for (const name of names) lines.push(...(await commandLines(cli, [...words, name])));
  return lines;
}

/** Such as `dns.provider`, `dns.provider=route53` and `rules[].match`, from the config's JSON Schema. */
export function configKeys(root, schema = root, path = '') {
  const under = (member, step) => (typeof member === 'object' ? configKeys(root, member, path + step) : []);
  const referred = schema.$ref?.split('/').reduce((node, name) => (name === '#' ? root : node[name]), root);
  const keys = [
    path.slice(1),
    ...(schema.enum ?? ('const' in schema ? [schema.const] : [])).map((value) => `${path.slice(1)}=${value}`),
    ...Object.entries(schema.properties ?? {}).flatMap(([name, member]) => under(member, `.${name}`)),
    ...under(schema.items, '[]'),
    ...under(schema.additionalProperties, '.*'),
    ...[referred, schema.anyOf, schema.oneOf, schema.allOf].flat().flatMap((member) => under(member, '')),
  ];
  return [...new Set(keys)].filter(Boolean);
}
