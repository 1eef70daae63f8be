import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import type { NodeControl, NodeHealth } from '../../delivery/admin-api/api.js';
import { connect } from '../../delivery/admin-api/client.js';
import type { Address } from '../../delivery/manifest/manifest.js';
import type { Credentials } from '../../transfer-agent/credentials/credentials.js';

const POLL_MS = 250;

export interface Node {
  /** For messages. */
  name: string;
  address: Address;
  control: NodeControl;
}

export function openNode(name: string, address: Address, credentials: Credentials): Node {
  return { name, address, control: connect(address, credentials) };
}

/** Says which node a failure came from. The client's own message starts with the address. */
export async function ask<Result>(node: Node, call: (control: NodeControl) => Promise<Result>): Promise<Result> {
  try {
    return await call(node.control);
  } catch (error) {
    throw new Error(`${node.name} at ${messageOf(error)}`, { cause: error });
  }
}

export function healthOf(node: Node): Promise<NodeHealth> {
  return ask(node, (control) => control.health());
}

export async function answers(address: Address, credentials: Credentials): Promise<boolean> {
  const node = openNode('the node', address, credentials);
  const health = await healthOf(node).catch(() => undefined);
  node.control.close();
  return health !== undefined;
}

/** Polls until `objection` finds nothing wrong with the node's health. */
export async function waitFor(
  node: Node,
  { seconds, signal }: { seconds: number; signal: AbortSignal },
  objection: (health: NodeHealth) => string | undefined,
): Promise<NodeHealth> {
  const deadlineMs = Date.now() + seconds * 1000;
  for (;;) {
    const health = await node.control.health().catch(messageOf);
    const problem = typeof health === 'string' ? health : objection(health);
    if (typeof health !== 'string' && !problem) return health;
    if (Date.now() > deadlineMs) throw new Error(`${node.name} was not ready within ${seconds} s: ${problem}`);
    await sleep(POLL_MS, undefined, { signal });
  }
}
