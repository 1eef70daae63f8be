import { ExitCode, messageOf, UserError } from '../../base/errors.js';
import type { Credentials } from '../../transfer-agent/credentials/credentials.js';
import type { NodeControl } from '../admin-api/api.js';
import { connect } from '../admin-api/client.js';
import { type Address, controlAddress, type SiteNode } from '../manifest/manifest.js';

/** A deployed stack, as the commands that operate it need to know it. */
export interface Fleet {
  serial: number;
  sites: { id: string; nodes: SiteNode[]; ownStores?: boolean }[];
  controller: Address;
  frontDoor?: Address;
  credentials: Credentials;
  plan: { sites: { id: string; objects: number }[] };
}

export type Outcome<T> = { value: T; error?: undefined } | { value?: undefined; error: string };

/** A node that does not answer is a finding, not a failure. */
export async function ask<T>(
  fleet: Fleet,
  address: Address,
  call: (node: NodeControl) => Promise<T>,
): Promise<Outcome<T>> {
  const node = connect(address, fleet.credentials);
  try {
    return { value: await call(node) };
  } catch (error) {
    return { error: messageOf(error) };
  } finally {
    node.close();
  }
}

/** A node that has the deployed manifest. Every node has the whole of it, so any will do. */
export async function anyCurrentNode(fleet: Fleet): Promise<NodeControl> {
  const addresses = [fleet.controller, ...fleet.sites.flatMap(({ nodes }) => nodes.map(controlAddress))];
  let reason = '';
  for (const address of addresses) {
    const { value, error } = await ask(fleet, address, (node) => node.health());
    if ((value?.serial ?? -Infinity) >= fleet.serial) return connect(address, fleet.credentials);
    reason = error ?? `${address.host}:${address.port} has an older manifest`;
  }
  throw new UserError(`No node of the stack answers (${reason}). Run \`edgeplan up\` to start them.`, ExitCode.failed);
}
