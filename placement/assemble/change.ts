/** Splits the change in the monthly bill into prices, demand and placement. */

import { UserError } from '../../base/errors.js';
import { sum } from '../../base/numbers.js';
import { monthlyCharges, totalUsd, type Usage } from '../bill/charges.js';
import { evaluate } from '../bill/evaluate.js';
import { wireGiB } from '../model/overhead.js';
import type { Problem, SiteOption } from '../model/problem.js';
import { ORIGIN } from '../model/problem.js';
import { siteOption } from '../model/site-options.js';
import type { Plan, PlanChange } from '../plan/plan.js';
import type { PriceBook } from '../prices/book.js';
import { healthCheckRate } from '../prices/book.js';
import { deployedDesign, deployedLayout } from '../solve/deployed.js';
import type { Rate, VmType } from '../tariff/rate.js';

/** A type that today's prices do not list keeps the price that it had. */
function vmTypeOf(plan: Plan, prices: PriceBook, site: SiteOption, name: string): VmType {
  const listed = prices.allVmTypes(site.id).find((type) => type.name === name);
  const line = plan.bill.find(({ site: id, item }) => id === site.id && item === 'vm');
  const hour = { tiers: [{ from: 0, usd: line?.unitPriceUsd ?? 0 }], source: line?.source ?? '' };
  return listed ?? { ...site.prices.vmTypes[0], name, hour };
}

function billedDns({ dns }: Plan, prices: PriceBook): Problem['dns'] {
  if (!dns || dns.provider === 'manual') return undefined;
  return { provider: dns.provider, queries: dns.queries, prices: prices.dns(dns.provider) };
}

/** What a plan says that it uses, at the prices of a book. */
export function usageOfPlan(plan: Plan, prices: PriceBook): Usage {
  const { overhead = { percent: 0, bytesPerRequest: 0 } } = plan;
  const dns = billedDns(plan, prices);
  const scope = {
    prices,
    regionIds: plan.sites.map(({ id }) => id),
    audiences: plan.audiences.map(({ id }) => id),
  };
  const options = plan.sites.map(({ id, networkTier }) => {
    const isChecked = plan.bill.some(({ site, item }) => site === id && item === 'dns');
    return siteOption({ ...scope, dns: isChecked ? dns?.prices : undefined }, id, networkTier);
  });
  const optionOf = (id: string): SiteOption => options[scope.regionIds.indexOf(id)];
  return {
    sites: plan.sites.map((site, index) => ({
      ...site,
      site: options[index],
      volumeGiB: sum(site.contentDisk?.volumesGB ?? []),
      vmType: vmTypeOf(plan, prices, options[index], site.vmType),
    })),
    egress: plan.audiences.map(({ id, entry, egressGiB, requests }, audience) => ({
      site: optionOf(entry),
      audience,
      name: id,
      sentGiB: wireGiB(overhead, egressGiB, requests),
    })),
    flows: plan.flows.flatMap(({ from, to, sentGiB, requests = 0 }) =>
      from === ORIGIN
        ? []
        : { from: optionOf(from), to: optionOf(to), sentGiB: wireGiB(overhead, sentGiB, requests), requests },
    ),
    overhead,
    lacksUpkeep: !plan.overhead,
    dns,
    committed: plan.bill.flatMap(({ site: id, detail }) => {
      const hour = detail === 'committed' && prices.region(id).committedHour;
      return hour ? { id, hour } : [];
    }),
  };
}

/** The origin's lines. What it sends takes today's price, since it may share tiers with a site; the rest stay as billed. */
function originAmounts({ bill }: Plan, { regions }: Problem): { rate: Rate; quantity: number }[] {
  return bill.flatMap(({ site, detail, quantity, unitPriceUsd, source }) => {
    const today = regions.find(({ id }) => detail === `to ${id}`)?.fromOrigin;
    return site === ORIGIN ? { rate: today ?? { tiers: [{ from: 0, usd: unitPriceUsd }], source }, quantity } : [];
  });
}

/** A plan with a region or tier that has lost its price cannot be priced again, and counts as it was billed. */
function repricedUsd(plan: Plan, problem: Problem, prices: PriceBook): number {
  try {
    return totalUsd([...monthlyCharges(usageOfPlan(plan, prices)), ...originAmounts(plan, problem)]);
  } catch (error) {
    if (error instanceof UserError) return plan.monthlyUsd;
    throw error;
  }
}

/** The previous sites, entries, holders, disks and DNS, under today's catalog, demand and prices. */
function unmovedUsd(
  problem: Problem,
  previous: Plan,
  prices: PriceBook,
  dnsQueriesPerRequest: number,
): number | undefined {
  const layout = deployedLayout(problem);
  if (!layout) return undefined;
  const requests = problem.audiences.reduce((total, audience) => total + audience.requests, 0);
  const before = billedDns(previous, prices);
  const dns = before && { ...before, queries: dnsQueriesPerRequest * requests };
  const asDeployed: Problem = {
    ...problem,
    dns,
    vm: { ...problem.vm, diskGiB: previous.sites.find((site) => !site.contentDisk)?.diskGiB ?? problem.vm.diskGiB },
    options: problem.options.map((option) => ({
      ...option,
      healthCheck: dns && healthCheckRate(dns.prices, option.prices.provider),
    })),
  };
  return evaluate(asDeployed, deployedDesign(asDeployed, layout)).monthlyUsd;
}

/** Differences this small are rounding. */
function tidy(usd: number): number {
  return Math.abs(usd) < 1e-7 ? 0 : usd;
}

export function changeFrom(
  previous: Plan,
  plan: Plan,
  context: { problem: Problem; prices: PriceBook; dnsQueriesPerRequest: number },
): PlanChange {
  const { problem, prices, dnsQueriesPerRequest } = context;
  const atNewPrices = repricedUsd(previous, problem, prices);
  const isSameDemand = previous.inputs.workload === plan.inputs.workload;
  const underNewDemand =
    (isSameDemand ? undefined : unmovedUsd(problem, previous, prices, dnsQueriesPerRequest)) ?? atNewPrices;
  return {
    previousId: previous.id,
    pricesUsd: tidy(atNewPrices - previous.monthlyUsd),
    demandUsd: tidy(underNewDemand - atNewPrices),
    placementUsd: tidy(plan.monthlyUsd - underNewDemand),
  };
}
