import { UserError } from '../../base/errors.js';
import type { Plan, PlannedSite } from '../../placement/plan/plan.js';
import { vmLabels } from '../site/names.js';

/** Refuses a change that VMs which stay could not take. Returns a warning for each that interrupts clients. */
export function checkChange(before: Plan | undefined, after: Plan, hasManualRecords = false): string[] {
  if (!before) return [];
  const warnings = after.sites.flatMap((site) => {
    const old = before.sites.find((other) => other.id === site.id && vmLabels(other)[0] === vmLabels(site)[0]);
    if (old) refuseShrinking(old, site);
    if (!old || old.networkTier === site.networkTier) return [];
    return [
      `${site.id} moves to the ${site.networkTier} network tier, so its VMs get new addresses. ` +
        'Clients and other sites cannot reach it until the rollout ends.',
    ];
  });
  if (!hasManualRecords) return warnings;
  const stays = (old: PlannedSite, label: string): boolean =>
    after.sites.some((site) => site.id === old.id && vmLabels(site).includes(label));
  const leaving = before.sites.filter((old) => vmLabels(old).some((label) => !stays(old, label)));
  const advice = 'Take the addresses that go out of your DNS records, or clients will try them first.';
  return [...warnings, ...leaving.map(({ id }) => `${id} gives up a machine. ${advice}`)];
}

function refuseShrinking(old: PlannedSite, site: PlannedSite): void {
  const [oldGB = 0, newGB = 0] = [old, site].map(({ contentDisk }) => contentDisk?.volumesGB[0]);
  if (newGB < oldGB) {
    throw new UserError(
      `The volumes of ${site.id} have ${oldGB} GB, and cannot shrink to ${newGB}. Deploy a new stack.`,
    );
  }
  if (site.contentDisk || site.diskGiB >= old.diskGiB) return;
  throw new UserError(
    `The disks of ${site.id} have ${old.diskGiB} GiB, and a disk cannot shrink. ` +
      `Set vm.diskGiB to ${old.diskGiB} or more, or deploy a new stack.`,
  );
}
