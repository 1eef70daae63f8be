import { z } from 'zod';
import { authoritySchema, createAuthority, issueCredentials } from '../../../transfer-agent/credentials/credentials.js';
import type { Handler } from './handler.js';

const outputs = z.object({ json: z.string() });
type Outputs = z.infer<typeof outputs>;

export const authorityHandler: Handler<object, Outputs> = {
  inputs: z.object({}),
  outputs,
  secretOutputs: ['json'],
  compare: () => 'same',
  apply: async (_next, old) => ({ json: old?.json ?? JSON.stringify(await createAuthority()) }),
};

const credentialsInputs = z.object({ authority: z.string(), role: z.string(), site: z.string().optional() });

export const credentialsHandler: Handler<z.infer<typeof credentialsInputs>, Outputs> = {
  inputs: credentialsInputs,
  outputs,
  secretOutputs: ['json'],
  compare: (old, next) =>
    old.authority === next.authority && old.role === next.role && old.site === next.site ? 'same' : 'update',
  async apply({ authority, role, site }) {
    const credentials = await issueCredentials(authoritySchema.parse(JSON.parse(authority)), site ?? role);
    return { json: JSON.stringify(credentials) };
  },
};
