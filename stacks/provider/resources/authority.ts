import { CustomResource, type CustomResourceOptions, type Output, unsecret } from '@pulumi/pulumi';
import { z } from 'zod';
import { sha256Of } from '../../../base/sha256.js';
import { lastOutputs } from './last-outputs.js';
import { ResourceType } from './types.js';

export type CredentialsRole = 'site' | 'controller' | 'front-door' | 'operator';

/** The stack's own certificate authority. Its key is only ever in the state, as a secret. */
export class Authority extends CustomResource {
  declare readonly json: Output<string>;

  constructor(name: string, options?: CustomResourceOptions) {
    super(ResourceType.authority, name, { json: undefined }, { ...options, additionalSecretOutputs: ['json'] });
  }

  /** Tells this stack from any other, even of the same name. A digest of a key gives nothing away. */
  get stackId(): Output<string> {
    return unsecret(this.json.apply(stackIdOf));
  }
}

const stackIdOf = (json: string): string => sha256Of(json).slice(0, 16);

/** The named authority's `stackId` as a plain value, which a preview has too. Undefined for a stack that is new. */
export async function lastStackId(name: string): Promise<string | undefined> {
  const authority = await lastOutputs(ResourceType.authority, name, z.object({ json: z.string() }));
  return authority && stackIdOf(authority.json);
}

export interface IssuedCredentialsArgs {
  readonly authority: Authority;
  readonly role: CredentialsRole;
  /** The site's id, for the role `site`. */
  readonly site?: string;
}

/** A key and a certificate from the stack's authority. The nodes of one site may share them. */
export class IssuedCredentials extends CustomResource {
  /** A secret: the text that a node's `credentials` setting must lead to. */
  declare readonly json: Output<string>;

  constructor(name: string, { authority, role, site }: IssuedCredentialsArgs, options?: CustomResourceOptions) {
    const properties = { authority: authority.json, role, site, json: undefined };
    super(ResourceType.credentials, name, properties, { ...options, additionalSecretOutputs: ['json'] });
  }
}
