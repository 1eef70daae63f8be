import { CustomResource, type CustomResourceOptions, type Input, type Output } from '@pulumi/pulumi';
import type { Address } from '../../../delivery/manifest/manifest.js';
import { ResourceType } from './types.js';

/**
 * The stack's claim on one of the user's own machines. Creating it touches nothing, and deleting it cleans the machine.
 * It is in the state before anything is installed, so a killed `up` leaves nothing that `destroy` does not know of.
 */
export class Machine extends CustomResource {
  declare readonly claim: Output<string>;

  constructor(
    name: string,
    args: { readonly site: string; readonly destination: string; readonly control: Address },
    options?: CustomResourceOptions,
  ) {
    super(ResourceType.machine, name, { ...args, claim: undefined }, options);
  }
}

/** An Ed25519 key in OpenSSH's formats. The private half is only ever in the state as a secret. */
export class SshKey extends CustomResource {
  declare readonly publicKey: Output<string>;
  declare readonly privateKey: Output<string>;

  constructor(name: string, options?: CustomResourceOptions) {
    const outputs = { publicKey: undefined, privateKey: undefined };
    super(ResourceType.sshKey, name, outputs, { ...options, additionalSecretOutputs: ['privateKey'] });
  }
}

export interface InstallationArgs {
  readonly login: {
    destination: Input<string>;
    pinned?: { hostKey: Input<string>; clientKey: Input<string> };
  };
  /** `claim` is a `Machine`'s, or a rented VM's id. */
  readonly owner: { stack: Input<string>; site: string; claim: Input<string> };
  /** The node's settings as JSON, and the secret files that they name. */
  readonly settings: Input<string>;
  readonly secrets: Record<string, Input<string>>;
  readonly ipDatabase?: string;
  readonly volume?: { device: Input<string>; sizeGB: number };
  /** How long a new machine may take to accept the login. */
  readonly bootSeconds: number;
  readonly skipUnreachable?: boolean;
}

/** The service on a machine that is reached over SSH. It starts a service that is stopped, and restarts none. */
export class Installation extends CustomResource {
  /** What the node reports once it has been restarted. */
  declare readonly release: Output<string>;

  constructor(name: string, args: InstallationArgs, options?: CustomResourceOptions) {
    super(ResourceType.installation, name, { ...args, release: undefined }, options);
  }
}
