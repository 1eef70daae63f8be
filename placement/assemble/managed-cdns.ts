/** What the two clouds' own CDNs would charge for the same traffic. */
import { formatUsd } from '../../base/format.js';
import { totalUsd } from '../bill/charges.js';
import type { PlanInputs } from '../model/build.js';
import type { Problem } from '../model/problem.js';
import { countryOf } from '../model/site-options.js';
import type { Baseline } from '../plan/plan.js';

const CDNS = [
  { key: 'cloudfront', name: 'CloudFront' },
  { key: 'cloud-cdn', name: 'Cloud CDN' },
] as const;

const ASSUMPTION =
  "Egress and requests only: no free allowance, and neither the origin's storage nor the cost of filling caches from it. Its latency is assumed, not modelled.";

export function managedCdnBaselines(problem: Problem, { prices, loaded }: PlanInputs): Baseline[] {
  const needsCopies =
    problem.policies.some(({ replicas, pinned }) => replicas > 1 || pinned.length > 0) ||
    loaded.config.rules.some(
      ({ storeIn, match }) => storeIn && problem.policies.some(({ matches }) => matches.includes(match)),
    );
  return CDNS.map(({ key, name }) => {
    const charges = problem.audiences.flatMap(({ id, egressGiB, requests }) => {
      const rates = prices.managedCdn(key, countryOf(id));
      return [
        { rate: rates.egressGiB, quantity: egressGiB },
        { rate: rates.request, quantity: requests },
      ];
    });
    const note = [
      ASSUMPTION,
      ...(charges.some(({ rate }) => rate.estimated) ? ['Some of its prices are estimated.'] : []),
      ...(needsCopies ? ['It does not keep the copies that replicas and the rules ask for.'] : []),
    ];
    return { name, monthlyUsd: totalUsd(charges), meetsTargets: !needsCopies, note: note.join(' ') };
  });
}

export function cheaperCdnNotes(cdns: readonly Baseline[], monthlyUsd: number): string[] {
  return cdns
    .filter((cdn) => cdn.monthlyUsd < monthlyUsd - 0.005)
    .map(({ name, meetsTargets, monthlyUsd: cdnUsd }) => {
      const saving = `${formatUsd(cdnUsd)} a month for egress and requests, ${formatUsd(monthlyUsd - cdnUsd)} less`;
      const caveat = meetsTargets ? '' : ', though it would not keep the copies that replicas and the rules ask for';
      return `A managed CDN is cheaper than this plan: ${name} would charge ${saving}${caveat}.`;
    });
}
