import { UserError } from '../../base/errors.js';
import type { PlannedSite } from '../../placement/plan/plan.js';

/** Refuses a change that VMs which stay could not take. Returns a warning for each that interrupts them. */
export function checkChange(before: readonly PlannedSite[], after: readonly PlannedSite[]): string[] {
  return after.flatMap((site) => {
    const old = before.find(({ id, vmType }) => id === site.id && vmType === site.vmType);
    if (old && site.diskGiB < old.diskGiB) {
      throw new UserError(
        `The disks of ${site.id} have ${old.diskGiB} GiB, and a disk cannot shrink. ` +
          `Set vm.diskGiB to ${old.diskGiB} or more, or deploy a new stack.`,
      );
    }
    if (!old || old.networkTier === site.networkTier) return [];
    return [
      `${site.id} moves to the ${site.networkTier} network tier, so its VMs get new addresses. ` +
        'Clients and other sites cannot reach it until the rollout ends.',
    ];
  });
}
