import { z } from 'zod';
import { UserError } from '../../base/errors.js';
import { type Credentials, credentialsSchema } from '../../transfer-agent/credentials/credentials.js';

/** Of what the provider's resources keep in a stack's state. */
export const STATE_FORMAT = 1;

/** The key by which Pulumi marks a secret, on the wire and in an exported state. */
const SIGNATURE_KEY = '4dabf18193072939515e22adb298388d';

/** The same value with every secret in it replaced by its content. */
export function reveal(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(reveal);
  if (typeof value !== 'object' || value === null) return value;
  if (SIGNATURE_KEY in value && 'value' in value) return reveal(value.value);
  if (SIGNATURE_KEY in value && 'plaintext' in value) return reveal(JSON.parse(String(value.plaintext)));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, reveal(item)]));
}

/** Checks a resource's outputs as the state has them. */
export function readStored<Stored>(schema: z.ZodType<Stored>, outputs: unknown): Stored {
  const plain = reveal(outputs) as { format?: unknown } | undefined;
  if (plain?.format !== STATE_FORMAT) {
    throw new UserError(
      `The stack's state has format ${plain?.format}, and this edgeplan reads format ${STATE_FORMAT}. ` +
        'Use the edgeplan that deployed it, or a later one.',
    );
  }
  const stored = schema.safeParse(plain);
  if (stored.success) return stored.data;
  throw new UserError(`The stack's state is damaged: restore it from a backup.\n${z.prettifyError(stored.error)}`);
}

/** From the text that `IssuedCredentials` keeps. */
export function credentialsFrom(json: string): Credentials {
  return credentialsSchema.parse(JSON.parse(json));
}
