import { generateKeyPairSync, type KeyObject } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { codeOf, ExitCode, messageOf, UserError } from '../../base/errors.js';
import { printable } from '../../base/format.js';
import { displayPath, readTextFile } from '../../base/text-file.js';
import { parseWhen } from '../../base/when.js';
import { encodePath } from '../../delivery/http/target.js';
import { parseSigningKey, publicKeyOf, signUrl } from '../../delivery/signing/sign-url.js';

interface SignFlags {
  key?: string;
  expires: string;
  prefix?: string;
  config: string;
  stack: string;
}

export async function makeLink(urlOrPath: string, flags: SignFlags): Promise<{ url: string; expires: string }> {
  if (flags.key === undefined) throw new UserError('Give --key FILE. `edgeplan sign keygen FILE` makes a key.');
  const key = parseSigningKey(await readTextFile(flags.key, 'the signing key'), displayPath(flags.key));
  const expires = new Date(Math.ceil(parseWhen(flags.expires, 'future') / 1000) * 1000);
  if (!(expires.getTime() > Date.now())) {
    const wanted = 'a span such as 15m or 7d, or a date that is still to come';
    throw new UserError(`--expires takes ${wanted}, not "${printable(flags.expires)}".`);
  }
  const url = /^\w+:\/\//.test(urlOrPath) ? urlOrPath : await urlOnStack(urlOrPath, key, flags);
  return { url: signUrl(url, { key, expires, prefix: flags.prefix }), expires: expires.toISOString() };
}

async function urlOnStack(path: string, key: KeyObject, { config, stack }: SignFlags): Promise<string> {
  const { loadConfig } = await import('../../placement/config/load.js');
  const { openDeployment } = await import('../../stacks/pulumi-cli/deployment.js');
  const publicKey = publicKeyOf(key);
  if (!(await loadConfig(config)).config.serving.signingKeys?.includes(publicKey)) {
    throw new UserError(`${displayPath(config)} does not list this key. Add ${publicKey} to serving.signingKeys.`);
  }
  const { url } = await openDeployment(config, stack);
  if (!url)
    throw new UserError(`The stack ${stack} has no output "url". Give the object's whole URL.`, ExitCode.failed);
  return url + encodePath(path.replace(/^\//, ''));
}

/** Returns the public key. */
export async function writeSigningKey(file: string): Promise<string> {
  const { privateKey } = generateKeyPairSync('ed25519');
  const pem = privateKey.export({ format: 'pem', type: 'pkcs8' });
  await writeFile(file, pem, { flag: 'wx', mode: 0o600, flush: true }).catch((error: unknown) => {
    const cause = codeOf(error) === 'EEXIST' ? 'it exists, and links may depend on it' : messageOf(error);
    throw new UserError(`Cannot write ${displayPath(file)}: ${cause}. Name another file.`);
  });
  return publicKeyOf(privateKey);
}
