import { type BillLine, billItem } from '../plan/plan.js';
import { NOT_BILLED } from '../tariff/rate.js';
import { splitTiers } from '../tariff/tiers.js';
import { type Charge, GLOBAL, monthlyCharges, type Usage } from './charges.js';

const NAMED_AUDIENCES = 3;

/** Joins the charges of one site and item that have the same rate and `keyOf`. */
function merge(charges: readonly Charge[], keyOf: (charge: Charge) => string): Charge[][] {
  const groups = new Map<string, Charge[]>();
  for (const charge of charges) {
    if (charge.quantity <= 0 || charge.rate.source === NOT_BILLED.source) continue;
    const key = JSON.stringify([charge.site, charge.item, charge.rate, charge.isIncluded, keyOf(charge)]);
    groups.set(key, [...(groups.get(key) ?? []), charge]);
  }
  return [...groups.values()];
}

function total(group: Charge[]): Charge {
  return { ...group[0], quantity: group.reduce((quantity, charge) => quantity + charge.quantity, 0) };
}

function inBillOrder(a: Charge, b: Charge): number {
  const bySite =
    Number(a.site === GLOBAL) - Number(b.site === GLOBAL) || Number(a.site > b.site) - Number(a.site < b.site);
  return bySite || billItem.options.indexOf(a.item) - billItem.options.indexOf(b.item);
}

/** A line a tier. The charges of one pool fill its tiers in the order of the bill. */
export function billLines(charges: readonly Charge[]): BillLine[] {
  const used = new Map<string | undefined, number>();
  return merge(charges, ({ detail }) => detail)
    .map(total)
    .sort(inBillOrder)
    .flatMap(({ site, item, detail, unit, rate, quantity, isIncluded }) => {
      const { tiers, pool, source, estimated } = rate;
      const before = used.get(pool) ?? 0;
      if (pool !== undefined) used.set(pool, before + quantity);
      return splitTiers(tiers, quantity, before).map((tier) => ({
        site,
        item,
        detail: isIncluded ? `${detail}, included` : detail,
        ...(tiers.length > 1 && { tierFrom: tier.from, pool }),
        quantity: tier.quantity,
        unit,
        unitPriceUsd: tier.unitPriceUsd,
        usd: tier.usd,
        source,
        ...(estimated && { estimated }),
      }));
    });
}

/** A line names its audiences only where the price depends on them. */
function egressDetail(usage: Usage, group: Charge[]): string {
  const tier = usage.sites.find(({ site }) => site.id === group[0].site)?.site.tierDescription;
  const onTier = tier?.name ? `, ${tier.name}` : '';
  if (!tier?.byDestination) return `to the internet${onTier}`;
  const names = group.toSorted((a, b) => b.quantity - a.quantity).map(({ detail }) => detail);
  const more = names.length > NAMED_AUDIENCES ? ` and ${names.length - NAMED_AUDIENCES} more` : '';
  return `to ${names.slice(0, NAMED_AUDIENCES).join(', ')}${more}${onTier}`;
}

export function monthlyBill(usage: Usage): BillLine[] {
  const charges = monthlyCharges(usage);
  const egress = merge(
    charges.filter(({ item }) => item === 'egress'),
    () => '',
  ).map((group) => ({ ...total(group), detail: egressDetail(usage, group) }));
  return billLines([...charges.filter(({ item }) => item !== 'egress'), ...egress]);
}
