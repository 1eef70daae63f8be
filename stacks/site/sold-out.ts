import type { Plan, PlannedSite } from '../../placement/plan/plan.js';
import { vmLabels } from './names.js';

export const SOLD_OUT_ADVICE =
  'To plan around it, run `edgeplan prices refresh`, which leaves out the types that cannot be ordered; ' +
  "or remove the type from the region's vmTypes in edgeplan.prices.json; or put the region in `regions.exclude`.";

/** How Hetzner, Linode, AWS and Google refuse an order for want of capacity. */
export const SOLD_OUT =
  /resource_unavailable|not currently available in the selected region|InsufficientInstanceCapacity|ZONE_RESOURCE_POOL_EXHAUSTED/i;

/** A type that is sold out matters only where a VM must be ordered: those that are running stay. */
export function ordersVms(site: PlannedSite, previous: Plan | undefined): boolean {
  const running = previous?.sites.filter(({ id }) => id === site.id).flatMap(vmLabels) ?? [];
  return vmLabels(site).some((label) => !running.includes(label));
}
