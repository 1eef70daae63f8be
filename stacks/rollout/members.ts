/** The nodes that may call each other. See `delivery/trust/members.ts` for what a node makes of the list. */
import { type Address, controlAddress, type Manifest, type Member } from '../../delivery/manifest/manifest.js';
import { identityAt } from '../../delivery/trust/identity.js';
import type { Credentials } from '../../transfer-agent/credentials/credentials.js';
import type { Fleet } from './fleet.js';
import { ask, type Node } from './nodes.js';
import type { Layout } from './record.js';

/** Ample for the DNS records' lifetime and for a teardown that has to be run again. */
const LEAVING_MS = 24 * 3600 * 1000;

const isAt = (a: Address, b: Address): boolean => a.host === b.host && a.port === b.port;

/** Tells every node of all the others, before any copy is made. `listed` gives them as the manifest is to have them. */
export async function announceMembers(
  fleet: Fleet,
  { sites }: Layout,
  deployed: Manifest | undefined,
  credentials: Credentials,
): Promise<{ listed(): Member[] }> {
  const known = ({ name, address }: Member): Member | undefined =>
    deployed?.members?.find((member) => member.name === name && isAt(member.address, address));
  const identify = async (node: Node): Promise<Member> => ({
    ...(await ask(node, () => identityAt(node.address, credentials))),
    address: node.address,
  });
  const [planned, retiring] = await Promise.all(
    [fleet.planned, fleet.retiring].map((nodes) => Promise.all(nodes.map(identify))),
  );
  // A planned node that does not answer keeps the certificate that it had, so that it can come back.
  const away = sites
    .flatMap(({ id, nodes }) => nodes.map((node) => ({ name: id, address: controlAddress(node) })))
    .filter(({ address }) => !planned.some((member) => isAt(member.address, address)))
    .map((member) => ({ ...member, fingerprint: known(member)?.fingerprint }));
  // The time runs from the switch, which may be days after this, and a later rollout does not extend it.
  const leaving = (): Member[] =>
    retiring.map((member) => ({ ...member, leavesMs: known(member)?.leavesMs ?? Date.now() + LEAVING_MS }));

  await Promise.all(
    fleet.all.map((node) => ask(node, (control) => control.announce([...planned, ...away, ...retiring]))),
  );
  return { listed: () => [...planned, ...away, ...leaving()] };
}
