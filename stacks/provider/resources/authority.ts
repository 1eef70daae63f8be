import { CustomResource, type CustomResourceOptions, type Output } from '@pulumi/pulumi';
import { ResourceType } from './types.js';

export type CredentialsRole = 'site' | 'controller' | 'front-door' | 'operator';

/** The stack's own certificate authority. Its key is only ever in the state, as a secret. */
export class Authority extends CustomResource {
  declare readonly json: Output<string>;

  constructor(name: string, options?: CustomResourceOptions) {
    super(ResourceType.authority, name, { json: undefined }, { ...options, additionalSecretOutputs: ['json'] });
  }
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
