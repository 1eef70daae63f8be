/** A plan against its baselines: by the monthly bill plus the one-time cost spread over the horizon. */
import type { Baseline, Plan } from './plan.js';

/** Differences under this round to $0.00. */
export const HALF_CENT_USD = 0.005;

/** The first release's plans mark their managed CDNs only by name. */
const FIRST_CDNS = ['CloudFront', 'Cloud CDN'];

export function isManagedCdn({ name, meetsRules }: Baseline): boolean {
  return meetsRules !== undefined || FIRST_CDNS.includes(name);
}

/** What the baseline costs a month, on the footing on which it is compared. */
export function costUsd(
  { horizonMonths }: Pick<Plan, 'horizonMonths'>,
  { monthlyUsd, oneTimeUsd = 0 }: Baseline,
): number {
  return monthlyUsd + oneTimeUsd / horizonMonths;
}

/** What a baseline costs a month beyond the plan. One with no one-time cost on record is compared by its bill alone. */
export function extraUsd(plan: Plan, { monthlyUsd, oneTimeUsd }: Baseline): number {
  const spreadUsd = oneTimeUsd === undefined ? 0 : (oneTimeUsd - plan.oneTimeUsd) / plan.horizonMonths;
  return monthlyUsd - plan.monthlyUsd + spreadUsd;
}

/** Cheapest first. */
export function rankedBaselines(plan: Plan): Baseline[] {
  return plan.baselines.toSorted((a, b) => extraUsd(plan, a) - extraUsd(plan, b));
}

export function cheaperCdns(plan: Plan): Baseline[] {
  return rankedBaselines(plan).filter((one) => isManagedCdn(one) && extraUsd(plan, one) <= -HALF_CENT_USD);
}

export function targetsVerdict(plan: Plan, baseline: Baseline): 'met' | 'not met' | 'not modelled' {
  if (!(baseline.meetsRules ?? baseline.meetsTargets)) return 'not met';
  const hasLatencyTarget = plan.latencyTarget !== undefined || plan.ruleLatency.length > 0;
  return isManagedCdn(baseline) && hasLatencyTarget ? 'not modelled' : 'met';
}
