/** The rollout's first step: every node answers, or is left out, and runs the planned release. */
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import { plural } from '../../base/format.js';
import type { Fleet, PlannedNode } from './fleet.js';
import { ask, waitFor } from './nodes.js';
import type { Operation } from './operation.js';
import type { RolloutInputs, RolloutRecord } from './record.js';
import { goingOnWithout, UNREACHABLE_ADVICE } from './unreachable.js';

/** For a node that has served before. It covers a reboot, and a start that has to be repeated. */
const RETURN_SECONDS = 45;
const SKIP_SECONDS = 3;
/** A node counts as up again after three pings, a second apart. */
const NOTICE_MS = 10_000;
const POLL_MS = 250;

export async function reachNodes(
  fleet: Fleet,
  { bootSeconds, skipUnreachable }: RolloutInputs,
  old: RolloutRecord | undefined,
  operation: Operation,
): Promise<void> {
  const { status, warn, signal } = operation;
  status(`Reaching ${plural(fleet.planned.length, 'node')}`);
  const oldNodes = old?.sites.flatMap(({ nodes }) => nodes) ?? [];
  const tries = fleet.planned.map(async (node) => {
    const hasServed = oldNodes.some(({ id, host }) => id === node.id && host === node.address.host);
    const seconds = Math.min(bootSeconds, hasServed ? (skipUnreachable ? SKIP_SECONDS : RETURN_SECONDS) : Infinity);
    return waitFor(node, { seconds, signal }, ({ site }) =>
      site === node.site ? undefined : `it is a node of ${site}`,
    )
      .then(({ release }) => ({ node, hasServed, release, problem: undefined }))
      .catch((error: unknown) => ({ node, hasServed, release: undefined, problem: messageOf(error) }));
  });
  const results = await Promise.all(tries);
  const silent = results.filter(({ problem }) => problem !== undefined);
  if (silent.length === results.length) {
    const { port } = results[0].node.address;
    throw failure(silent, `No node answers. Check that no firewall keeps this machine from their TCP port ${port}.`);
  }
  const needed = silent.filter(({ hasServed }) => !(hasServed && skipUnreachable));
  if (needed.length > 0) throw failure(needed, needed.some(({ hasServed }) => hasServed) && UNREACHABLE_ADVICE);
  for (const { node } of silent) {
    warn(goingOnWithout(`${node.name} at ${node.address.host}`));
    fleet.leaveOut(node);
  }

  const outdated = results.filter(({ node, release, problem }) => !problem && node.release && release !== node.release);
  // One at a time, so that the others go on serving.
  for (const { node } of outdated) await restart(fleet, node, bootSeconds, operation);
}

function failure(silent: readonly { problem?: string }[], advice: string | false): Error {
  return new Error([...silent.map(({ problem }) => `${problem}.`), ...(advice ? [advice] : [])].join(' '));
}

async function restart(fleet: Fleet, node: PlannedNode, seconds: number, { status, signal }: Operation): Promise<void> {
  status(`Restarting a node of ${node.name} on the new release`);
  await ask(node, (control) => control.restart());
  await waitFor(node, { seconds, signal }, ({ release }) =>
    release === node.release ? undefined : `it runs release ${release}, not ${node.release}`,
  );
  // The next node may hold the only other copy of an object, so the sites must first route to this one again.
  const witnesses = fleet.planned.filter(({ site }) => site !== undefined && site !== node.site);
  const missesIt = async ({ control }: PlannedNode): Promise<boolean> =>
    (await control.status().catch(() => undefined))?.links[node.site ?? ''] === null;
  const deadlineMs = Date.now() + NOTICE_MS;
  while (Date.now() < deadlineMs && (await Promise.all(witnesses.map(missesIt))).includes(true)) {
    await sleep(POLL_MS, undefined, { signal });
  }
}
