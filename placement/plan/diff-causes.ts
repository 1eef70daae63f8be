import { sumOf } from '../../base/numbers.js';
import type { BillLine, Plan } from './plan.js';

/** Why the monthly bill changed. The parts add up to the change. */
export interface Causes {
  pricesUsd: number;
  demandUsd: number;
  placementUsd: number;
  /** Demand and placement together, where both changed and the new plan was not made from the old one. */
  unseparatedUsd: number;
}

export function madeFrom(before: Plan, after: Plan): boolean {
  return after.change?.previousId === before.id;
}

function priceKey({ site, item, detail, unit, tierFrom }: BillLine): string {
  return JSON.stringify([site, item, detail, unit, tierFrom]);
}

/** The old usage at the new prices. A price that the new bill does not show is taken as unchanged. */
function repricedUsd(before: Plan, after: Plan): number {
  const prices = new Map(after.bill.map((line) => [priceKey(line), line.unitPriceUsd]));
  return sumOf(
    before.bill,
    (line) => line.quantity * ((prices.get(priceKey(line)) ?? line.unitPriceUsd) - line.unitPriceUsd),
  );
}

function samePlacement(before: Plan, after: Plan): boolean {
  const layout = ({ placement, sites }: Plan): string =>
    JSON.stringify([placement.holderSets, placement.objects, sites.map((site) => [site.networkTier, site.diskGiB])]);
  const entries = new Map(before.audiences.map(({ id, entry }) => [id, entry]));
  return (
    layout(before) === layout(after) && after.audiences.every(({ id, entry }) => (entries.get(id) ?? entry) === entry)
  );
}

export function causesOf(before: Plan, after: Plan): Causes {
  const none: Causes = { pricesUsd: 0, demandUsd: 0, placementUsd: 0, unseparatedUsd: 0 };
  if (after.change && madeFrom(before, after)) {
    const { pricesUsd, demandUsd, placementUsd } = after.change;
    return { ...none, pricesUsd, demandUsd, placementUsd };
  }
  const pricesUsd = repricedUsd(before, after);
  const restUsd = after.monthlyUsd - before.monthlyUsd - pricesUsd;
  if (before.inputs.workload === after.inputs.workload) return { ...none, pricesUsd, placementUsd: restUsd };
  if (samePlacement(before, after)) return { ...none, pricesUsd, demandUsd: restUsd };
  return { ...none, pricesUsd, unseparatedUsd: restUsd };
}
